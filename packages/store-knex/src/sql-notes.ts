import { randomUUID } from 'node:crypto'
import type { Note, NoteStore } from '@togglery/core/store'
import type { Schema } from './schema/schema.js'
import { assertNotesFilled, notWhole } from './schema/wholeness.js'
import type { Call } from './sql/database.js'
import { insert } from './sql/insert.js'
import type { Session } from './sql/session.js'
import { showTable } from './sql/table-name.js'

const CALL: Call = { lane: 'notes' }

/** A row for each note. They have a table and a lane of their own, and take no lock that a kill or a poll needs. */
export class SqlNotes implements NoteStore {
  constructor(private readonly schema: Schema) {}

  read(key: string): Promise<Note> {
    return this.#explained(this.schema.db.read((session) => this.#read(session, key), CALL))
  }

  write(key: string, value: string | undefined, ifVersion: string): Promise<boolean> {
    const { db, meta, tables } = this.schema
    const { sql, columns } = tables.notes
    const unchanged = 'where togglery_key = ? and version = ?'
    const changedRows = async (session: Session): Promise<number> => {
      const { format } = await meta.read(session)
      if (ifVersion !== '') {
        return value === undefined
          ? session.run(`delete from ${sql} ${unchanged}`, [key, ifVersion])
          : session.run(`update ${sql} set version = ?, value = ? ${unchanged}`, [
              randomUUID(),
              value,
              key,
              ifVersion,
            ])
      }
      if (value === undefined) return Number((await this.#read(session, key)).version === '')
      // A restore of rows alone fills the meta table just before the notes.
      if (format === undefined)
        throw notWhole(`${showTable(tables.meta)} is empty`, 'If there is none, run "togglery migrate".')
      await assertNotesFilled(session, tables)
      return insert(session, sql, columns, [[key, randomUUID(), value]], 'keep')
    }
    return this.#explained(db.write(changedRows, CALL).then((count) => count > 0))
  }

  async #read(session: Session, key: string): Promise<Note> {
    const { dialect, latest } = session
    const { sql } = this.schema.tables.notes
    const text = (column: string) => `${dialect.asText(`${sql}.${column}`)} as ${column}`
    // The join gives a row, for the time, also where there is no note.
    const [row = {}] = await session.select(
      `select ${text('version')}, ${text('value')}, ${dialect.now ?? 'null'} as server_time
       from (select 1 as one) one_row left join ${sql} on togglery_key = ?${latest}`,
      [key],
    )
    return {
      value: (row.value as string | null) ?? undefined,
      version: (row.version as string | null) ?? '',
      now: Number(row.server_time ?? Date.now()),
    }
  }

  #explained<T>(call: Promise<T>): Promise<T> {
    return call.catch(async (error: unknown) => {
      const failure = this.schema.db.failureOf(error)
      if (failure === 'missing' || failure === 'denied') await this.schema.explainNotes(failure)
      throw error
    })
  }
}
