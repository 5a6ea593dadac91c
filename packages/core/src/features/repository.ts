import type { AnalyticsStore } from './analytics-store.js'
import type { Entity } from '../context/entity.js'
import type { ToggleError } from '../errors.js'
import type { Feature } from './feature.js'
import type { FeatureJournal } from './journal.js'
import type { NoteStore } from './notes.js'

/** One entity's hold on one feature. */
export interface Grant {
  feature: string
  entity: Entity
}

/** What a store is told by an API that uses it. */
export interface StoreClient {
  /** Milliseconds of silence after which the API gives a call up. A store should end that call, too. */
  readonly timeout: number
  /** Logs a fault that fails no call, and emits it as an `error` event. */
  report(error: ToggleError): void
  /** Logs advice, once. */
  warn(message: string): void
}

/**
 * Where features are kept. A store only stores: rules are evaluated in core. The eight methods are all that
 * one needs; it is then reloaded every `cache.ttl`, or with `version` as soon as it has changed.
 */
export interface FeatureRepository {
  all(): Promise<Feature[]>
  findByName(name: string): Promise<Feature | undefined>
  /** Creates or replaces the feature of that name, and leaves its grants alone. */
  save(feature: Feature): Promise<void>
  /** Removes its grants too. */
  remove(name: string): Promise<void>
  allGrants(): Promise<Grant[]>
  /** Repeatable. Ids arrive as text. */
  enableFor(name: string, entity: Entity): Promise<void>
  disableFor(name: string, entity: Entity): Promise<void>
  /** Whether the entity holds a grant. */
  isEnabledFor(name: string, entity: Entity): Promise<boolean>

  /**
   * For a store without a journal: a value that is cheap to read, and differs after every write by any process, such
   * as a counter. Each poll asks for it, and reloads the store when it has changed.
   */
  version?(): Promise<string | number | bigint>
  /** Adds atomic writes, lasting history, and sync between processes. */
  readonly journal?: FeatureJournal
  /** Adds usage counts and experiment results. */
  readonly analytics?: AnalyticsStore
  /** Adds guarded releases and webhooks. */
  readonly notes?: NoteStore
  /** Writes are refused before they reach the store. */
  readonly readOnly?: boolean
  /** It works inside a transaction of the application's, so it is called only for a caller who waits. */
  readonly inTransaction?: boolean
  /**
   * Called before an API first uses the store. The function that it returns is called when that API has closed, and
   * is the place to end connections that the store opened for itself. Several APIs may be attached at once.
   */
  attach?(client: StoreClient): () => void | Promise<void>
  /** Creates or upgrades what the store needs; `togglery migrate` calls it. Repeatable. */
  migrate?(): Promise<void>
  /** Undoes `migrate`, with all the data. */
  rollback?(): Promise<void>
  /** What and where the store is, for `togglery about`. Never holds a password. */
  describe?(): string
}
