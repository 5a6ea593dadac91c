import type { TableName } from './dialect.js'
import type { Reader } from './session.js'

/** The columns of each table, in one round trip. A table that does not exist has none. */
export async function columnsOf(reader: Reader, tables: readonly TableName[]): Promise<string[][]> {
  const queries = tables.map((table) => reader.dialect.columnsQuery(table))
  const parts = queries.map(([sql], index) => `select ${index} as which, name, place from (${sql}) listed`)
  const rows = await reader.select(
    `${parts.join(' union all ')} order by place`,
    queries.flatMap(([, bindings]) => bindings),
  )
  return tables.map((_, index) =>
    rows.filter(({ which }) => Number(which) === index).map(({ name }) => String(name)),
  )
}
