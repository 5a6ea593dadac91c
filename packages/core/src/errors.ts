import { recogniseAcrossCopies } from './values/copies.js'

type ConfigurationCode = 'UNKNOWN_DRIVER' | 'UNKNOWN_OPTION' | 'UNKNOWN_PROVIDER' | 'INVALID_CONFIGURATION'
type InputCode = 'INVALID_NAME' | 'INVALID_ENTITY' | 'INVALID_INPUT' | 'LIMIT_EXCEEDED'
type StoreCode =
  | 'STORE_UNAVAILABLE'
  | 'STORE_NOT_MIGRATED'
  | 'STORE_FOREIGN'
  | 'STORE_FORMAT'
  | 'STORE_LOST'
  | 'STORE_READ_ONLY'
  | 'STORE_CLOSED'
  | 'WRITE_OUTCOME_UNKNOWN'

/** Stable across releases, unlike the wording of messages. */
export type ToggleErrorCode =
  | ConfigurationCode
  | InputCode
  | StoreCode
  | 'INVALID_CONDITIONS'
  | 'FEATURE_NOT_FOUND'
  | 'FEATURE_EXISTS'
  | 'FEATURE_IN_USE'
  | 'REVISION_NOT_FOUND'
  | 'REVISION_CONFLICT'
  | 'CHANGES_LOST'
  | 'BROKEN_FEATURE'
  | 'CHECK_FAILED'
  | 'ASYNC_CHECK'
  | 'JOB_SKIPPED'
  | 'LISTENER_FAILED'
  | 'SNAPSHOT_FAILED'
  | 'WEBHOOK_FAILED'
  | 'GATE_CLOSED'

/** The base of every error that Togglery throws or emits. */
export class ToggleError extends Error {
  static {
    recogniseAcrossCopies(this, 'ToggleError')
  }

  override name = 'ToggleError'

  constructor(
    readonly code: ToggleErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options)
  }
}

/** The options, drivers or plugins are set up wrongly. */
export class ConfigurationError extends ToggleError {
  static {
    recogniseAcrossCopies(this, 'ConfigurationError')
  }

  override name = 'ConfigurationError'

  constructor(code: ConfigurationCode, message: string, options?: ErrorOptions) {
    super(code, message, options)
  }
}

/** A name, entity or other argument was refused, and nothing changed. */
export class InvalidInputError extends ToggleError {
  static {
    recogniseAcrossCopies(this, 'InvalidInputError')
  }

  override name = 'InvalidInputError'

  constructor(code: InputCode, message: string, options?: ErrorOptions) {
    super(code, message, options)
  }
}

/** Conditions were refused, and nothing changed. */
export class InvalidConditionsError extends ToggleError {
  static {
    recogniseAcrossCopies(this, 'InvalidConditionsError')
  }

  override name = 'InvalidConditionsError'

  constructor(
    /** Where the fault is, such as `any[1].custom.age.gte`. Empty for the conditions as a whole. */
    readonly path: string,
    readonly problem: string,
  ) {
    super('INVALID_CONDITIONS', `Invalid conditions${path && ` at ${path}`}: ${problem}`)
  }
}

/** A write, or a check under `strict`, named a feature that does not exist. */
export class FeatureNotFoundError extends ToggleError {
  static {
    recogniseAcrossCopies(this, 'FeatureNotFoundError')
  }

  override name = 'FeatureNotFoundError'

  constructor(
    readonly feature: string,
    advice = 'Check the name, or add the feature first.',
  ) {
    super('FEATURE_NOT_FOUND', `There is no feature ${JSON.stringify(feature)}. ${advice}`)
  }
}

/** A write does not fit what the store holds now, and nothing changed. */
export class ConflictError extends ToggleError {
  static {
    recogniseAcrossCopies(this, 'ConflictError')
  }

  override name = 'ConflictError'

  constructor(code: 'FEATURE_EXISTS' | 'FEATURE_IN_USE' | 'REVISION_CONFLICT', message: string) {
    super(code, message)
  }
}

/** A store could not be read or written. Only `WRITE_OUTCOME_UNKNOWN` may have changed something. */
export class StoreError extends ToggleError {
  static {
    recogniseAcrossCopies(this, 'StoreError')
  }

  override name = 'StoreError'

  constructor(code: StoreCode, message: string, options?: ErrorOptions) {
    super(code, message, options)
  }
}

/** After a failover, or the restore of a backup: the store no longer has changes that this process had applied. */
export class ChangesLostError extends ToggleError {
  static {
    recogniseAcrossCopies(this, 'ChangesLostError')
  }

  override name = 'ChangesLostError'

  constructor(
    message: string,
    /** Those that are known to be lost, oldest first: the last 10,000 at most. */
    readonly revisions: number[],
    /** The features that they had changed. */
    readonly features: string[],
  ) {
    super('CHANGES_LOST', message)
  }
}

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  if (typeof error === 'string') return error
  // Not `instanceof Error`, which Node.js's own errors fail inside Jest's sandbox.
  const { message, name, errors } = (error ?? {}) as Partial<AggregateError>
  if (typeof message !== 'string') return 'unknown error'
  // A refused connection to a name with several addresses has its text in the inner errors alone.
  return message || (Array.isArray(errors) ? messageOf(errors[0]) : String(name))
}

/** Keeps a coded error, and takes any other from a store to mean that the store is away. */
export function asStoreError(error: unknown): ToggleError {
  if (error instanceof ToggleError) return error
  return new StoreError('STORE_UNAVAILABLE', `The store is unavailable: ${messageOf(error)}`, {
    cause: error,
  })
}
