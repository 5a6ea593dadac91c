import { StoreError } from '@togglery/core'
import { NEVER_WRITTEN, type JournalHead } from '@togglery/core/store'
import { Silence } from '../connections/waiting.js'
import { lockedError, type Database } from '../sql/database.js'
import type { Row } from '../sql/dialect.js'
import { insert } from '../sql/insert.js'
import type { Reader, Session } from '../sql/session.js'
import { showTable } from '../sql/table-name.js'
import { FORMAT, type Table } from './tables.js'

type Key = 'format' | 'head' | 'hash_key' | 'turn'
type Values = Partial<Record<Key, string>>

/** The table of single values: the format version, the journal's head, the key that hashes ids, and a turn. */
export class Meta {
  constructor(private readonly table: Table) {}

  /** All the values. Refuses a format that this version does not know. */
  async read(reader: Reader, suffix = reader.latest): Promise<Values> {
    return this.#valuesOf(await reader.select(this.#query + suffix))
  }

  /** The head, for a poll. `ifEmpty` throws if a restore has yet to fill the table. */
  async head(db: Database, ifEmpty: () => Promise<unknown>): Promise<JournalHead> {
    const glance = () => db.glance(this.#query + db.reader('poll').latest, { lane: 'poll' })
    let rows = await glance()
    // Read again, because the restore may have ended in between.
    if (rows.length === 0) rows = await ifEmpty().then(glance)
    return this.#headOf(this.#valuesOf(rows))
  }

  get #query(): string {
    return `select ${this.table.select()} from ${this.table.sql}`
  }

  #valuesOf(rows: Row[]): Values {
    const { table } = this
    const values: Values = Object.fromEntries(rows.map((row) => [row.togglery_key, row.value]))
    if (values.format === undefined || values.format === String(FORMAT)) return values
    throw new StoreError(
      'STORE_FORMAT',
      `The table ${showTable(table)} says that the store has format ${values.format}, and this version of ` +
        `Togglery knows format ${FORMAT}. Upgrade the package. Nothing was changed.`,
    )
  }

  #headOf({ head }: Values): JournalHead {
    if (head === undefined) return { ...NEVER_WRITTEN }
    try {
      return JSON.parse(head) as JournalHead
    } catch (cause) {
      throw new StoreError(
        'STORE_FORMAT',
        `The row "head" of ${showTable(this.table)} is not JSON. Restore it, or delete it to start a new history.`,
        { cause },
      )
    }
  }

  /** Reads the head, and keeps every other writer waiting until the transaction ends. */
  async lockHead(session: Session): Promise<{ head: JournalHead; turn: string | undefined }> {
    const { table } = this
    // An upsert that changes nothing locks its rows also where they were missing.
    const rows = [
      ['format', String(FORMAT)],
      ['head', JSON.stringify(NEVER_WRITTEN)],
    ]
    await insert(session, table.sql, table.columns, rows, {
      key: table.definition.key,
      set: [`value = ${table.sql}.value`],
    }).catch((error: Error) => {
      const waited = error instanceof Silence || session.dialect.classify(error) === 'timeout'
      throw waited ? lockedError(`the table ${showTable(table)}`, error) : error
    })
    // Inside an application's transaction, a plain read on MySQL could see an older snapshot.
    const values = await this.read(session, session.dialect.name === 'MySQL' ? ' for update' : '')
    return { head: this.#headOf(values), turn: values.turn }
  }

  async setHead(session: Session, head: JournalHead): Promise<void> {
    await session.run(`update ${this.table.sql} set value = ? where togglery_key = 'head'`, [
      JSON.stringify(head),
    ])
  }

  async setTurn(session: Session, turn: string): Promise<void> {
    const { sql, columns, definition } = this.table
    const set = [`value = ${session.dialect.offered('value')}`]
    await insert(session, sql, columns, [['turn', turn]], { key: definition.key, set })
  }

  async endTurn(session: Session): Promise<void> {
    await session.run(`delete from ${this.table.sql} where togglery_key = 'turn'`)
  }

  async setIfMissing(session: Session, key: Key, value: string): Promise<void> {
    await insert(session, this.table.sql, this.table.columns, [[key, value]], 'keep')
  }
}
