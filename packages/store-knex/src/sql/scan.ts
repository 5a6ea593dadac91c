import { setImmediate } from 'node:timers/promises'
import type { Row, Value } from './dialect.js'
import type { Reader } from './session.js'

export interface Scan {
  /** Goes by the alias `t`, so that the key can name a column that the select list also names. */
  table: string
  select: string
  where?: [sql: string, bindings: readonly Value[]]
  /** Unique among the rows, and the order of an index. */
  key: readonly string[]
  keyOf(row: Row): Value[]
  rows: number
  /** A row's size in bytes, for tables whose rows may be large. */
  size?: string
}

const PAGE_BYTES = 500_000

/** How many of the next `limit` rows make a page that is quick to parse: at least one. */
async function rowsThatFit(reader: Reader, size: string, from: string, bindings: Value[], limit: number) {
  while (limit > 1) {
    const [page] = await reader.select(
      `select count(*) as found, sum(bytes) as bytes from (select ${size} as bytes ${from} limit ${limit}) page`,
      bindings,
    )
    const bytes = Number(page?.bytes)
    if (!(bytes > PAGE_BYTES)) break
    limit = Math.max(1, Math.floor((0.8 * Number(page?.found) * PAGE_BYTES) / bytes))
  }
  return limit
}

/** Reads rows in pages. Each starts after the last one's key, so it costs the same wherever it lies. */
export async function* scan(reader: Reader, query: Scan): AsyncGenerator<Row[]> {
  let last: Value[] | undefined
  for (let limit = query.rows; ; limit = Math.min(query.rows, limit * 2)) {
    const tests = [query.where, last && reader.dialect.after(query.key, last)].filter(
      (test) => test !== undefined,
    )
    const where = tests.length > 0 ? `where ${tests.map(([sql]) => sql).join(' and ')}` : ''
    const from = `from ${query.table} t ${where} order by ${query.key.join(', ')}`
    const bindings = tests.flatMap(([, values]) => values)
    if (query.size) limit = await rowsThatFit(reader, query.size, from, bindings, limit)
    const rows = await reader.select(`select ${query.select} ${from} limit ${limit}`, bindings)
    const final = rows.at(-1)
    if (!final) return
    last = query.keyOf(final)
    yield rows
    if (rows.length < limit) return
    await setImmediate()
  }
}
