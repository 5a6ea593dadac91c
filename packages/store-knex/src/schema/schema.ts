import { StoreError } from '@togglery/core'
import type { Knex } from 'knex'
import { columnsOf } from '../sql/columns.js'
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
const PATIENT: Call = { ...SET_UP, patient: true }

interface Survey {
  present: Table[]
  missing: Table[]
  format?: string
}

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
    if (await this.#migrateEssentials()) return
    // An application may call this at each start, as a user who never needed the right to create tables.
    await this.#create(PATIENT).catch((error: unknown) => {
      const failure = this.db.failureOf(error)
      if (failure !== 'denied' && failure !== 'read-only') throw error
      this.db.connections.warn(
        `The table ${showTable(this.tables.notes)} could not be made (${((error as Error).cause as Error).message}). ` +
          'Only releases and webhooks need it. Run "togglery migrate" as a user who may create tables.',
      )
    })
  }

  rollback(): Promise<void> {
    return this.#alter(async (session) => {
      const { present } = await this.#survey(session)
      for (const table of present.reverse()) await session.command(`drop table if exists ${table.sql}`)
    }, PATIENT)
  }

  /** Throws the reason why the notes' table is out of reach, if it can find one. */
  async explainNotes(failure: 'missing' | 'denied'): Promise<void> {
    const { notes } = this.tables
    const [columns = []] = await this.db.read((session) => columnsOf(session, [notes]), {
      lane: 'notes',
      setUp: true,
    })
    if (columns.length > 0 && !isOurs(notes, columns)) throw foreign(notes, columns)
    const table = `The table ${showTable(notes)}, which releases and webhooks need,`
    const allow = 'Let this user read and change it, like the other tables.'
    if (columns.length === 0) {
      // MySQL hides a table from a user who has no right on it.
      throw new StoreError(
        'STORE_NOT_MIGRATED',
        `${table} does not exist in ${this.db.describe()}. Run "togglery migrate"` +
          (failure === 'denied' ? ` as a user who may create tables. ${allow}` : '.'),
      )
    }
    if (failure === 'denied')
      throw new StoreError('STORE_READ_ONLY', `${table} is closed to this database user. ${allow}`)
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
      if (error instanceof StoreError) await this.#survey(session)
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
    const all = (await this.#survey(session)).present.map(({ sql }) => sql)
    connections.warn(
      'The roles "anon" or "authenticated" may change the features. On Supabase that is anyone with the public key. ' +
        `Run: revoke all on ${all.join(', ')} from anon, authenticated`,
    )
  }

  #migrateOnce(): Promise<void> {
    return (this.#migrating ??= this.#migrateEssentials().then(
      async (complete) => {
        // On MySQL a new table would end the application's transaction. A call that needs the table reports its lack.
        if (!complete && !this.db.nested) await this.#create(SET_UP).catch(() => {})
      },
      (error: unknown) => {
        this.#migrating = undefined
        throw error
      },
    ))
  }

  /** Resolves to false if it did nothing because only the notes' table is missing, without which the rest works. */
  async #migrateEssentials(): Promise<boolean> {
    // The usual start needs no lock, and no right to create tables.
    const { missing, format } = await this.db
      .read((session) => this.#survey(session), SET_UP)
      .catch((error: unknown): Survey => {
        if (this.db.failureOf(error) !== 'outdated') throw error
        return { present: [], missing: [] }
      })
    if (format !== undefined && missing.every((table) => table === this.tables.notes))
      return missing.length === 0
    await this.#create(PATIENT)
    return true
  }

  #create(call: Call): Promise<void> {
    return this.#alter(async (session) => {
      const postgres = session.dialect.name === 'PostgreSQL'
      const { missing, format } = await this.#survey(session)
      if (postgres) await this.#createSchema(session)
      for (const table of missing) {
        for (const statement of createTable(session.dialect, this.tables, table))
          await session.command(statement)
      }
      if (postgres) await closeToPublicRoles(session, missing)
      if (format === undefined) await this.meta.setIfMissing(session, 'format', String(FORMAT))
    }, call)
  }

  /** Asks first, because even `if not exists` needs the right to create one. */
  async #createSchema(session: Session): Promise<void> {
    const { schema } = this.tables.features
    if (schema === undefined) return
    await session.select('select pg_advisory_xact_lock(hashtext(?))', [`togglery schema ${schema}`])
    const found = await session.select('select 1 from pg_namespace where nspname = ?', [schema])
    if (found.length === 0) await session.command(`create schema ${doubleQuote(schema)}`)
  }

  #alter(work: (session: Session) => Promise<void>, call: Call): Promise<void> {
    const { db } = this
    // MySQL has no transactions over tables. There each table is one statement, which may be repeated.
    if (db.dialect.name === 'MySQL') {
      return db.read(async (session) => {
        // The first of them would end the application's transaction anyway. While that lasts, it cannot read a table
        // that another instance has made since its snapshot.
        if (db.nested) await session.command('commit')
        await work(session)
      }, call)
    }
    return db.write(async (session) => {
      if (db.dialect.name === 'PostgreSQL') {
        await session.select('select pg_advisory_xact_lock(hashtext(?))', [
          `togglery ${this.tables.features.name}`,
        ])
      }
      await work(session)
    }, call)
  }

  /** Refuses a newer format, and a table that another program made, unless it only has the name of the notes'. */
  async #survey(session: Session): Promise<Survey> {
    const survey: Survey = { present: [], missing: [] }
    const tables = Object.values(this.tables)
    const found = await columnsOf(session, tables)
    for (const [index, table] of tables.entries()) {
      const columns = found[index] ?? []
      if (columns.length === 0) survey.missing.push(table)
      else if (isOurs(table, columns)) survey.present.push(table)
      else if (table !== this.tables.notes) throw foreign(table, columns)
      if (table === this.tables.meta && columns.length > 0)
        survey.format = (await this.meta.read(session)).format
    }
    return survey
  }

  async #explainMissing(): Promise<void> {
    const { features, notes } = this.tables
    const survey = await this.db.read((session) => this.#survey(session), SET_UP)
    const missing = survey.missing.filter((table) => table !== notes)
    const table = missing.includes(features) ? features : missing[0]
    if (!table) return
    throw new StoreError(
      'STORE_NOT_MIGRATED',
      `The table ${showTable(table)} does not exist in ${this.db.describe()}. Run "togglery migrate", ` +
        `call the repository's migrate(), or give the knex driver "migrate: true".`,
    )
  }
}

const isOurs = (table: Table, columns: string[]) => table.columns.every((column) => columns.includes(column))

function foreign(table: Table, columns: string[]): StoreError {
  return new StoreError(
    'STORE_FOREIGN',
    `The table ${showTable(table)} is not Togglery's (it has the columns ${columns.join(', ')}), and was left ` +
      'untouched. Choose another name with the option "table", or read it in place with "layout" or "columns".',
  )
}
