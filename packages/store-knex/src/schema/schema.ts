import { StoreError } from '@togglery/core'
import type { Knex } from 'knex'
import { Database, type Call } from '../sql/database.js'
import { doubleQuote } from '../sql/dialect.js'
import type { Session } from '../sql/session.js'
import { showTable } from '../sql/table-name.js'
import { createTable } from './create-table.js'
import { Meta } from './meta.js'
import { closeToPublicRoles, isOpenToPublicRoles } from './public-roles.js'
import { FORMAT, tablesNamed, type Table, type Tables } from './tables.js'
import { inspectTables, notWhole } from './wholeness.js'

const SET_UP: Call = { lane: 'reload', setUp: true }

/** One set of tables in one database: where they are, whether they are ours, and making and dropping them. */
export class Schema {
  readonly db: Database
  readonly tables: Tables
  readonly meta: Meta
  #migrating: Promise<void> | undefined
  #rolesChecked = false

  constructor(knex: Knex, table: string, options: { migrate: boolean; ownConnections: boolean }) {
    this.db = new Database(knex, options.ownConnections, {
      prepare: () => (options.migrate ? this.#migrateOnce() : undefined),
      explainMissing: () => this.#explainMissing(),
    })
    this.tables = tablesNamed(this.db.dialect, table)
    this.meta = new Meta(this.tables.meta)
  }

  async migrate(): Promise<void> {
    // The usual start needs no lock, and no right to create tables.
    const done = await this.db.read(
      async (session) =>
        (await this.#missing(session)).length === 0 && (await this.meta.read(session)).format !== undefined,
      SET_UP,
    )
    if (done) return
    await this.#alter(async (session) => {
      const postgres = session.dialect.name === 'PostgreSQL'
      const missing = await this.#missing(session)
      if (postgres) await this.#createSchema(session)
      for (const table of missing) {
        for (const statement of createTable(session.dialect, this.tables, table))
          await session.command(statement)
      }
      if (postgres) await closeToPublicRoles(session, missing)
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

  /** A transaction that refuses to touch a newer format, or tables that are being restored. */
  write<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.db.write(async (session) => {
      await this.meta.read(session)
      await inspectTables(session, this.tables)
      return work(session)
    })
  }

  /** The pages of a scan, which fails unless the same tables were whole at its start and at its end. */
  async *whileWhole<T>(pages: () => AsyncIterable<T>): AsyncGenerator<T> {
    const inspect = () => this.db.read((session) => this.#inspect(session), { lane: 'reload' })
    const before = await inspect()
    yield* pages()
    if ((await inspect()) === before) return
    throw new StoreError('STORE_UNAVAILABLE', 'The tables were replaced while they were being read.')
  }

  async #inspect(session: Session): Promise<string> {
    const { meta, features, grants } = this.tables
    const identity = await inspectTables(session, this.tables).catch(async (error: unknown) => {
      // Another program's table may lack a key as well.
      if (error instanceof StoreError) await this.#missing(session)
      throw error
    })
    // Every dump, also one of rows alone, has the meta table after these two.
    if ((await this.meta.read(session)).format === undefined) {
      for (const table of [features, grants]) {
        if ((await session.select(`select 1 from ${table.sql} limit 1`)).length === 0) continue
        // A first write may have made both since.
        if ((await this.meta.read(session)).format !== undefined) break
        throw notWhole(
          `${showTable(table)} has rows, and ${showTable(meta)} has not`,
          'If there is none, run "togglery migrate" to go on with these rows.',
        )
      }
    }
    await this.#warnIfPublic(session)
    return identity
  }

  async #warnIfPublic(session: Session): Promise<void> {
    const { connections } = this.db
    if (this.#rolesChecked || session.dialect.name !== 'PostgreSQL' || connections.timeout === undefined)
      return
    const open = await isOpenToPublicRoles(session, this.tables.features)
    this.#rolesChecked = true
    if (!open) return
    const all = Object.values(this.tables).map(({ sql }) => sql)
    connections.warn(
      'The roles "anon" or "authenticated" may change the features. On Supabase that is anyone with the public key. ' +
        `Run: revoke all on ${all.join(', ')} from anon, authenticated`,
    )
  }

  #migrateOnce(): Promise<void> {
    return (this.#migrating ??= this.migrate().catch((error: unknown) => {
      this.#migrating = undefined
      throw error
    }))
  }

  /** Asks first, because even `if not exists` needs the right to create one. */
  async #createSchema(session: Session): Promise<void> {
    const { schema } = this.tables.features
    if (schema === undefined) return
    await session.select('select pg_advisory_xact_lock(hashtext(?))', [`togglery schema ${schema}`])
    const found = await session.select('select 1 from pg_namespace where nspname = ?', [schema])
    if (found.length === 0) await session.command(`create schema ${doubleQuote(schema)}`)
  }

  #alter(work: (session: Session) => Promise<void>): Promise<void> {
    const { db } = this
    const call = { ...SET_UP, patient: true }
    // MySQL has no transactions over tables. There each table is one statement, which may be repeated.
    if (db.dialect.name === 'MySQL') return db.read(work, call)
    return db.write(async (session) => {
      if (db.dialect.name === 'PostgreSQL') {
        await session.select('select pg_advisory_xact_lock(hashtext(?))', [
          `togglery ${this.tables.features.name}`,
        ])
      }
      await work(session)
    }, call)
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
    const missing = await this.db.read((session) => this.#missing(session), SET_UP)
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
