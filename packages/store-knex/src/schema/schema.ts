import { StoreError } from '@togglery/core'
import type { Knex } from 'knex'
import { Database } from '../sql/database.js'
import type { Session } from '../sql/session.js'
import { showTable } from '../sql/table-name.js'
import { createTable } from './create-table.js'
import { Meta } from './meta.js'
import { FORMAT, tablesNamed, type Table, type Tables } from './tables.js'

/** One set of tables in one database: where they are, whether they are ours, and making and dropping them. */
export class Schema {
  readonly db: Database
  readonly tables: Tables
  readonly meta: Meta

  constructor(knex: Knex, table: string) {
    this.db = new Database(knex, () => this.#explainMissing())
    this.tables = tablesNamed(this.db.dialect, table)
    this.meta = new Meta(this.tables.meta)
  }

  async migrate(): Promise<void> {
    // The usual start needs no lock, and no right to create tables.
    const done = await this.db.read(
      async (session) =>
        (await this.#missing(session)).length === 0 && (await this.meta.read(session)).format !== undefined,
    )
    if (done) return
    await this.#alter(async (session) => {
      for (const table of await this.#missing(session)) {
        for (const statement of createTable(session.dialect, this.tables, table))
          await session.command(statement)
      }
      await this.meta.setIfMissing(session, 'format', String(FORMAT))
    })
  }

  rollback(): Promise<void> {
    return this.#alter(async (session) => {
      const missing = await this.#missing(session)
      const present = Object.values(this.tables).filter((table) => !missing.includes(table))
      for (const table of present.reverse()) await session.command(`drop table if exists ${table.sql}`)
    })
  }

  /** A transaction that refuses to touch a newer format. */
  write<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.db.write(async (session) => {
      await this.meta.read(session)
      return work(session)
    })
  }

  #alter(work: (session: Session) => Promise<void>): Promise<void> {
    const { db } = this
    // MySQL has no transactions over tables. There each table is one statement, which may be repeated.
    if (db.dialect.name === 'MySQL') return db.read(work)
    return db.write(async (session) => {
      if (db.dialect.name === 'PostgreSQL') {
        await session.select('select pg_advisory_xact_lock(hashtext(?))', [
          `togglery ${this.tables.features.name}`,
        ])
      }
      await work(session)
    })
  }

  /** The tables that do not exist. Refuses a newer format, and a table that another program made. */
  async #missing(session: Session): Promise<Table[]> {
    const missing: Table[] = []
    for (const table of Object.values(this.tables)) {
      const columns = await session.dialect.columnsOf(session, table)
      if (columns.length === 0) missing.push(table)
      else if (!table.columns.every((column) => columns.includes(column))) throw foreign(table, columns)
      else if (table === this.tables.meta) await this.meta.read(session)
    }
    return missing
  }

  async #explainMissing(): Promise<void> {
    const { features } = this.tables
    const missing = await this.db.read((session) => this.#missing(session), { explain: false })
    const table = missing.includes(features) ? features : missing[0]
    if (!table) return
    throw new StoreError(
      'STORE_NOT_MIGRATED',
      `The table ${showTable(table)} does not exist in ${this.db.describe()}. Run "togglery migrate", ` +
        `call the repository's migrate(), or give the knex driver "migrate: true".`,
    )
  }
}

function foreign(table: Table, columns: string[]): StoreError {
  return new StoreError(
    'STORE_FOREIGN',
    `The table ${showTable(table)} is not Togglery's (it has the columns ${columns.join(', ')}), and was left ` +
      'untouched. Choose another name with the option "table", or read it in place with "layout" or "columns".',
  )
}
