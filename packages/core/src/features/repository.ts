import type { AnalyticsStore } from '../analytics/analytics-store.js'
import type { Entity } from '../context/entity.js'
import type { Feature } from './feature.js'
import type { FeatureJournal } from './journal.js'

/** One entity's hold on one feature. */
export interface Grant {
  feature: string
  entity: Entity
}

/**
 * Where features are kept. A store only stores: rules are evaluated in core. The eight methods are all that
 * one needs; it is then reloaded every `cache.ttl`.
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

  /** Adds atomic writes, lasting history, and sync between processes. */
  readonly journal?: FeatureJournal
  /** Adds usage counts and experiment results. */
  readonly analytics?: AnalyticsStore
  /** Writes are refused before they reach the store. */
  readonly readOnly?: boolean
  /** Creates or upgrades what the store needs; `togglery migrate` calls it. Repeatable. */
  migrate?(): Promise<void>
  /** Undoes `migrate`, with all the data. */
  rollback?(): Promise<void>
  /** What and where the store is, for `togglery about`. Never holds a password. */
  describe?(): string
}
