import type { Entity, Grant } from '@togglery/core'
import { pagesOf } from '@togglery/core/store'
import { grantKey, type GrantKey } from '../schema/grant-key.js'
import type { Table } from '../schema/tables.js'
import { marks, type Dialect, type Value } from '../sql/dialect.js'
import { insert } from '../sql/insert.js'
import { scan } from '../sql/scan.js'
import type { Reader, Session } from '../sql/session.js'
import { isStorable } from './feature-row.js'
import { grantPages } from './grant-pages.js'

const PAGE = 4000
const IDS_IN_A_TEST = 500

/** The table of who holds which feature. */
export class Grants {
  readonly #key: GrantKey

  constructor(
    dialect: Dialect,
    private readonly table: Table,
  ) {
    this.#key = grantKey(dialect)
  }

  async *scan(reader: Reader, name?: string): AsyncGenerator<Grant[]> {
    if (name !== undefined && !isStorable(name)) return
    const key = this.#key
    const fixed = name === undefined ? 0 : 1
    yield* scan(reader, {
      table: this.table.sql,
      read: grantPages(reader.dialect, this.table),
      where: name === undefined ? undefined : ['feature = ?', [name]],
      key: ['t.feature', 't.entity_type', key.sql].slice(fixed),
      keyOf: ({ feature, entity }) => [feature, entity.type, key.of(entity.id)].slice(fixed),
      rows: PAGE,
    })
  }

  async held(reader: Reader, name: string, entities: readonly Entity[]): Promise<Entity[]> {
    const found = new Set<string>()
    const asked = entities.filter(({ type, id }) => [name, type, id].every(isStorable))
    for (const [test, bindings] of this.#matching(name, asked)) {
      const rows = await reader.select(
        `select ${this.table.select()} from ${this.table.sql} where ${test}${reader.latest}`,
        bindings,
      )
      for (const row of rows) found.add(JSON.stringify([row.feature, row.entity_type, row.entity_id]))
    }
    // Compared again here, because MySQL ignores blanks at the end.
    return asked.filter(({ type, id }) => found.has(JSON.stringify([name, type, id])))
  }

  async add(
    session: Session,
    granted: Iterable<{ name: string; entities: readonly Entity[] }>,
  ): Promise<void> {
    function* rows() {
      for (const { name, entities } of granted) for (const { type, id } of entities) yield [name, type, id]
    }
    await insert(session, this.table.sql, this.table.columns, rows(), 'keep')
  }

  async revoke(session: Session, name: string, entities: readonly Entity[]): Promise<void> {
    for (const [test, bindings] of this.#matching(name, entities)) {
      await session.run(`delete from ${this.table.sql} where ${test}`, bindings)
    }
  }

  async clear(session: Session, names: readonly string[]): Promise<void> {
    if (names.length === 0) return
    await session.run(`delete from ${this.table.sql} where feature in (${marks(names.length)})`, names)
  }

  /** Page by page: one statement over a million rows would be silent for too long. */
  async move(session: Session, from: string, to: string): Promise<void> {
    for await (const page of this.scan(session, from)) {
      const entities = page.map((grant) => grant.entity)
      for (const [test, bindings] of this.#matching(from, entities)) {
        await session.run(`update ${this.table.sql} set feature = ? where ${test}`, [to, ...bindings])
      }
    }
  }

  /** Conditions that together match these grants, each a plain lookup in the index. */
  *#matching(name: string, entities: readonly Entity[]): Generator<[string, Value[]]> {
    for (const page of pagesOf(entities, 10 * IDS_IN_A_TEST)) {
      const byType = new Map<string, string[]>()
      for (const { type, id } of page) {
        const keys = byType.get(type) ?? []
        keys.push(this.#key.of(id))
        byType.set(type, keys)
      }
      for (const [type, all] of byType) {
        for (const keys of pagesOf(all, IDS_IN_A_TEST)) {
          yield [this.#key.among(this.table.sql, keys.length), [name, type, ...keys]]
        }
      }
    }
  }
}
