import type { ToggleStatus } from '../features/names.js'
import type { ToggleScope } from '../check/scope.js'
import { InvalidInputError, ToggleError } from '../errors.js'
import { recogniseAcrossCopies } from '../values/copies.js'
import { assertName } from '../values/name.js'
import { statusOf } from '../values/parse-boolean.js'
import { show } from '../values/show.js'
import { requireScope } from './request-scopes.js'

/** What a closed gate hands to the framework. Its message is the status text: a visitor learns no toggle's name. */
export class GateClosedError extends ToggleError {
  static {
    recogniseAcrossCopies(this, 'GateClosedError')
  }

  override name = 'GateClosedError'
  readonly statusCode: number
  readonly expose = true
  readonly #toggle: string

  constructor(
    toggle: string,
    readonly status: number,
    message: string,
  ) {
    super('GATE_CLOSED', message)
    this.#toggle = toggle
    this.statusCode = status
  }

  /** The gate's toggle. Not an own property, so an error handler that sends the error as JSON leaves it out. */
  get toggle(): string {
    return this.#toggle
  }
}

/** Returns if the gate is open and throws if not, through a promise only when the toggle is async. */
export type Gate = (scope: ToggleScope | undefined) => Promise<void> | undefined

/** The part of `requireToggle` that is the same in every framework. */
export function createGate(
  name: string,
  status: ToggleStatus,
  abort: number,
  statusTexts: Readonly<Record<number, string | undefined>>,
): Gate {
  assertName(name, "A gate's toggle name")
  const user = `requireToggle(${show(name)})`
  const wanted = statusOf(status, user, ' The HTTP status comes third.')
  const text = Number.isInteger(abort) && abort >= 400 ? statusTexts[abort] : undefined
  if (!text) {
    const problem = `${user} must abort with an HTTP error status, such as 403 or 404, not ${show(abort)}.`
    throw new InvalidInputError('INVALID_INPUT', problem)
  }
  const admit = (active: boolean): undefined => {
    if (active !== wanted) throw new GateClosedError(name, abort, text)
  }
  return (scope) => {
    const active = requireScope(scope, user).isActiveSoon(name)
    return typeof active === 'boolean' ? admit(active) : active.then(admit)
  }
}
