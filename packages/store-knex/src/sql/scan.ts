import { setImmediate } from 'node:timers/promises'
import type { Row, Value } from './dialect.js'
import type { Reader } from './session.js'

type Select = (sql: string) => Promise<Row[]>

/** Reads one page. `from` is the whole statement after the select list. */
export type PageReader<T> = (select: Select, from: string) => Promise<T[]>

/** The usual way to read a page: these columns, row by row. */
export const rowsOf =
  (columns: string): PageReader<Row> =>
  (select, from) =>
    select(`select ${columns} ${from}`)

export interface Scan<T = Row> {
  /** Goes by the alias `t`, so that the key can name a column that the select list also names. */
  table: string
  read: PageReader<T>
  where?: [sql: string, bindings: readonly Value[]]
  /** Unique among the rows, and the order of an index. */
  key: readonly string[]
  keyOf(row: T): Value[]
  rows: number
  /** A row's size in bytes, for tables whose rows may be large. */
  size?: string
}

const PAGE_BYTES = 500_000

/** How many of the next `limit` rows make a page that is quick to parse: at least one. */
async function rowsThatFit(
  select: Select,
  size: string,
  from: (limit: number) => string,
  limit: number,
): Promise<number> {
  while (limit > 1) {
    const [page] = await select(
      `select count(*) as found, sum(bytes) as bytes from (select ${size} as bytes ${from(limit)}) sizes`,
    )
    const bytes = Number(page?.bytes)
    if (!(bytes > PAGE_BYTES)) break
    limit = Math.max(1, Math.floor((0.8 * Number(page?.found) * PAGE_BYTES) / bytes))
  }
  return limit
}

/** Up to `most` rows after that key. `full` says that more may follow. */
export async function readPage<T>(reader: Reader, query: Scan<T>, last?: Value[], most = query.rows) {
  const tests = [query.where, last && reader.dialect.after(query.key, last)].filter(
    (test) => test !== undefined,
  )
  const where = tests.length > 0 ? `where ${tests.map(([sql]) => sql).join(' and ')}` : ''
  const from = (limit: number) =>
    `from ${query.table} t ${where} order by ${query.key.join(', ')} limit ${limit}${reader.latest}`
  const bindings = tests.flatMap(([, values]) => values)
  const select: Select = (sql) => (last && reader.selectPage?.(sql, bindings)) ?? reader.select(sql, bindings)
  const limit = query.size ? await rowsThatFit(select, query.size, from, most) : most
  const rows = await query.read(select, from(limit))
  return { rows, full: rows.length === limit }
}

/** Reads rows in pages. Each starts after the last one's key, so it costs the same wherever it lies. */
export async function* scan<T>(reader: Reader, query: Scan<T>): AsyncGenerator<T[]> {
  let page = await readPage(reader, query)
  while (page.full) {
    const { rows } = page
    const read = () =>
      readPage(reader, query, query.keyOf(rows.at(-1) as T), Math.min(query.rows, 2 * rows.length))
    // A server can fetch the next page while the caller works on this one.
    const early = reader.readsAhead ? read() : undefined
    // The caller may stop, and never ask how that went.
    early?.catch(() => {})
    await setImmediate()
    yield rows
    page = await (early ?? read())
  }
  if (page.rows.length > 0) yield page.rows
}
