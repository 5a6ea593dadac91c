import type { Feature } from '@togglery/core'
import {
  assertKnownKeys,
  JournaledRepository,
  type AnalyticsStore,
  type FeatureJournal,
  type NoteStore,
  type StoreClient,
} from '@togglery/core/store'
import type { Knex } from 'knex'
import { SqlJournal } from './journal/sql-journal.js'
import type { KnexRepositoryOptions } from './options.js'
import { Schema } from './schema/schema.js'
import { DEFAULT_TABLE } from './schema/tables.js'
import { SqlAnalytics } from './sql-analytics.js'
import { SqlNotes } from './sql-notes.js'
import { assertBooleans } from './sql/boolean-options.js'
import { showTable } from './sql/table-name.js'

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
  readonly notes: NoteStore
  readonly inTransaction: boolean
  readonly #schema: Schema
  readonly #journal: SqlJournal

  constructor(knex: Knex, options: KnexRepositoryOptions = {}) {
    super()
    assertKnownKeys(options, ['table', 'push', 'migrate', 'ownConnections'], 'KnexFeatureRepository')
    const { push = true, migrate = false, ownConnections = true } = options
    assertBooleans({ migrate, ownConnections })
    this.#schema = new Schema(knex, options.table ?? DEFAULT_TABLE, { migrate, ownConnections })
    this.journal = this.#journal = new SqlJournal(this.#schema, push ?? true)
    this.analytics = new SqlAnalytics(this.#schema)
    this.notes = new SqlNotes(this.#schema)
    this.inTransaction = this.#schema.db.nested
  }

  /** Called by an API. Until that closes, the repository uses connections of its own. */
  attach(client: StoreClient): () => Promise<void> {
    return this.#schema.db.connections.attach(client)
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
