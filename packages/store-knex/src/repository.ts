import type { Feature } from '@togglery/core'
import {
  assertKnownKeys,
  JournaledRepository,
  type AnalyticsStore,
  type FeatureJournal,
} from '@togglery/core/store'
import type { Knex } from 'knex'
import { SqlJournal } from './journal/sql-journal.js'
import { Schema } from './schema/schema.js'
import { DEFAULT_TABLE } from './schema/tables.js'
import { SqlAnalytics } from './sql-analytics.js'
import { showTable } from './sql/table-name.js'

export interface KnexRepositoryOptions {
  /** The features' table, or `schema.table`. The other tables are named after it. Default: `togglery_features`. */
  table?: string
  /** On PostgreSQL, whether to hold a connection for LISTEN. Without one, changes arrive by polling. Default: true. */
  push?: boolean
}

/**
 * Features, grants, history and analytics in PostgreSQL, MySQL, MariaDB or SQLite. The constructor runs no SQL,
 * and the knex instance stays yours to destroy.
 *
 * @example
 * const repository = new KnexFeatureRepository(knex)
 * await repository.migrate()
 * const toggles = createToggleApi({ repository })
 */
export class KnexFeatureRepository extends JournaledRepository {
  readonly journal: FeatureJournal
  readonly analytics: AnalyticsStore
  readonly #schema: Schema
  readonly #journal: SqlJournal

  constructor(knex: Knex, options: KnexRepositoryOptions = {}) {
    super()
    assertKnownKeys(options, ['table', 'push'], 'KnexFeatureRepository')
    this.#schema = new Schema(knex, options.table ?? DEFAULT_TABLE)
    this.journal = this.#journal = new SqlJournal(this.#schema, options.push ?? true)
    this.analytics = new SqlAnalytics(this.#schema)
  }

  findByName(name: string): Promise<Feature | undefined> {
    return this.#journal.findByName(name)
  }

  /** Creates the tables that are missing. Repeatable, and safe from several processes at once. */
  migrate(): Promise<void> {
    return this.#schema.migrate()
  }

  /** Drops the tables, with all their data. Drops nothing if one of them is not Togglery's. */
  rollback(): Promise<void> {
    return this.#schema.rollback()
  }

  /** The database and the table, without user or password. */
  describe(): string {
    return `${this.#schema.db.describe()}, table ${showTable(this.#schema.tables.features)}`
  }
}
