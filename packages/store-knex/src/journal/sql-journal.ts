import type { Entity, Feature, Grant, JournalEntry } from '@togglery/core'
import {
  headAfter,
  mayCommit,
  type Change,
  type CommitControl,
  type FeatureJournal,
  type GrantChanges,
  type JournalHead,
} from '@togglery/core/store'
import type { Schema } from '../schema/schema.js'
import { inspectTables } from '../schema/wholeness.js'
import type { Row, Value } from '../sql/dialect.js'
import { readPage, rowsOf, scan } from '../sql/scan.js'
import type { Session } from '../sql/session.js'
import { applyChanges } from './apply-changes.js'
import { fromRow, isStorable } from './feature-row.js'
import { Grants } from './grants.js'
import { announce, canListen, PostgresListener } from './postgres-push.js'
import { Turns } from './turns.js'

const FEATURES_IN_A_PAGE = 500
const ENTRIES_IN_A_PAGE = 1000
const PRUNED_AT_ONCE = 2000
const HOLDS_LOCK =
  'A feature was written inside a transaction. Until that ends, no process can change any feature, not even kill ' +
  'one. Commit soon; in a knex migration that stores features, set "exports.config = { transaction: false }".'
const AHEAD_OF_HEAD =
  'The journal had entries beyond its head, which were dropped. The tables may come from different states, as after ' +
  'a restore of only some of them. Check the features, or restore the backup again.'

const toEntry = (row: Row) => JSON.parse(row.entry as string) as JournalEntry
const toEntities = (pairs: [string, string][] = []): Entity[] => pairs.map(([type, id]) => ({ type, id }))

/** The journal in SQL. Writers queue on one row, the head, so revisions become visible in order. */
export class SqlJournal implements FeatureJournal {
  readonly subscribe: FeatureJournal['subscribe']
  readonly #grants: Grants
  readonly #turns: Turns

  constructor(
    private readonly schema: Schema,
    push: boolean,
  ) {
    const { db, tables } = schema
    this.#grants = new Grants(db.dialect, tables.grants)
    this.#turns = new Turns(schema)
    if (!push || !canListen(db)) return
    this.subscribe = (listener) => {
      const listening = new PostgresListener(db, tables.features, listener)
      return () => listening.stop()
    }
  }

  head(): Promise<JournalHead> {
    const { db, meta, tables } = this.schema
    return meta.head(db, () => db.read((session) => inspectTables(session, tables), { lane: 'poll' }))
  }

  async commit(base: JournalHead, changes: readonly Change[], control: CommitControl): Promise<boolean> {
    const { db, meta, tables } = this.schema
    const call = { lane: 'write' as const, signal: control.signal, progress: () => control.progress() }
    for (;;) {
      const outcome = await db.write(async (session) => {
        const started = performance.now()
        // A write among half of a dump's rows would be undone, or break the restore.
        await inspectTables(session, tables)
        const { head, turn } = await meta.lockHead(session)
        db.readLatest()
        if (db.nested) db.connections.warn(HOLDS_LOCK)
        if (!mayCommit(head, base, changes)) {
          await this.#turns.lost(session, turn, changes, performance.now() - started)
          return false
        }
        const delay = await this.#turns.delay(session, turn, changes)
        if (delay > 0) return { turn, delay }
        if (changes.length > 0) {
          await this.#dropEntriesBeyond(session, head)
          await applyChanges(session, tables, this.#grants, changes, control.sent)
          if (db.dialect.name === 'PostgreSQL') await announce(session, tables.features)
        }
        await meta.setHead(session, headAfter(head, changes))
        await this.#turns.won(session, turn, changes)
        return true
      }, call)
      if (typeof outcome === 'boolean') return outcome
      await this.#turns.wait(outcome.turn, outcome.delay, control)
    }
  }

  async entriesAfter(revision: number, limit: number): Promise<JournalEntry[]> {
    const { db, tables } = this.schema
    const { rows } = await readPage(db.reader('poll'), {
      table: tables.journal.sql,
      read: rowsOf(tables.journal.select(['revision', 'entry'])),
      where: ['revision > ?', [revision]],
      key: ['revision'],
      keyOf: (row) => [Number(row.revision)],
      rows: Math.min(limit, ENTRIES_IN_A_PAGE),
      size: db.dialect.byteLength('entry'),
    })
    return rows.map(toEntry)
  }

  async history({ name, before, limit }: Parameters<FeatureJournal['history']>[0]): Promise<JournalEntry[]> {
    if (name !== undefined && !isStorable(name)) return []
    const { db, tables } = this.schema
    const whole = (value = Infinity) => Math.max(0, Math.min(Math.ceil(value), Number.MAX_SAFE_INTEGER))
    const bindings: Value[] = name === undefined ? [whole(before)] : [whole(before), name]
    const reader = db.reader('other')
    const rows = await reader.select(
      `select ${tables.journal.select(['entry'])} from ${tables.journal.sql}
       where revision < ? ${name === undefined ? '' : 'and name = ?'} order by revision desc limit ${whole(limit)}${reader.latest}`,
      bindings,
    )
    return rows.map(toEntry).filter((entry) => name === undefined || entry.name === name)
  }

  async *changedGrants(revision: number): AsyncIterable<GrantChanges> {
    const { db, tables } = this.schema
    const pages = scan(db.reader('poll'), {
      table: tables.journalGrants.sql,
      read: rowsOf(tables.journalGrants.select(['part', 'grants'])),
      where: ['revision = ?', [revision]],
      key: ['part'],
      keyOf: (row) => [Number(row.part)],
      rows: 5,
    })
    for await (const rows of pages) {
      for (const row of rows) {
        const part = JSON.parse(row.grants as string) as Partial<
          Record<keyof GrantChanges, [string, string][]>
        >
        yield { granted: toEntities(part.granted), revoked: toEntities(part.revoked) }
      }
    }
  }

  async prune(before: string): Promise<number> {
    const { db, tables } = this.schema
    let count = 0
    for (;;) {
      const oldest = await db.select(
        `select ${tables.journal.select(['revision', 'made_at'])} from ${tables.journal.sql}
         order by revision limit ${PRUNED_AT_ONCE}`,
      )
      const kept = oldest.findIndex((row) => (row.made_at as string) >= before)
      const old = (kept < 0 ? oldest : oldest.slice(0, kept)).map((row) => Number(row.revision))
      if (old.length === 0) return count
      count += await this.schema.write((session) =>
        this.#dropEntries(session, Math.min(...old), Math.max(...old)),
      )
    }
  }

  async findByName(name: string): Promise<Feature | undefined> {
    if (!isStorable(name)) return undefined
    const { features } = this.schema.tables
    const reader = this.schema.db.reader('poll')
    const [row] = await reader.select(
      `select ${features.select()} from ${features.sql} where name = ?${reader.latest}`,
      [name],
    )
    // Compared again here, because MySQL ignores blanks at the end.
    return row?.name === name ? fromRow(row) : undefined
  }

  async *scanFeatures(): AsyncIterable<Feature[]> {
    const { db, tables } = this.schema
    const large = ['conditions', 'variants', 'description', 'runs', 'extra']
    const pages = () =>
      scan(db.reader('reload'), {
        table: tables.features.sql,
        read: rowsOf(tables.features.select()),
        key: ['t.name'],
        keyOf: (row) => [row.name as string],
        rows: FEATURES_IN_A_PAGE,
        size: large.map((column) => `coalesce(${db.dialect.byteLength(column)}, 0)`).join(' + '),
      })
    for await (const rows of this.schema.whileWhole(pages)) yield rows.map(fromRow)
  }

  scanGrants(name?: string): AsyncIterable<Grant[]> {
    return this.schema.whileWhole(() => this.#grants.scan(this.schema.db.reader('reload'), name))
  }

  heldGrants(name: string, entities: readonly Entity[]): Promise<Entity[]> {
    return this.schema.db.read((session) => this.#grants.held(session, name, entities), { lane: 'poll' })
  }

  /** Entries that outlived their head hold the revisions that come next, and would fail every write, a kill too. */
  async #dropEntriesBeyond(session: Session, { revision }: JournalHead): Promise<void> {
    const { db, tables } = this.schema
    if (revision > 0) {
      const beyond = `select 1 from ${tables.journal.sql} where revision > ? limit 1`
      if ((await session.select(beyond, [revision])).length === 0) return
      db.connections.warn(AHEAD_OF_HEAD)
    }
    await this.#dropEntries(session, revision + 1, Number.MAX_SAFE_INTEGER)
  }

  async #dropEntries(session: Session, first: number, last: number): Promise<number> {
    const { journal, journalGrants } = this.schema.tables
    const drop = (table: string) =>
      session.run(`delete from ${table} where revision between ? and ?`, [first, last])
    const count = await drop(journal.sql)
    await drop(journalGrants.sql)
    return count
  }
}
