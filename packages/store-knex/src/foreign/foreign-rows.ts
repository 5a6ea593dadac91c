import { StoreError } from '@togglery/core'
import { columnsOf } from '../sql/columns.js'
import type { Database } from '../sql/database.js'
import type { Row, TableName } from '../sql/dialect.js'
import { rowsOf, scan } from '../sql/scan.js'
import { quoteTable, showTable } from '../sql/table-name.js'

const PAGE = 1000

/** Field to column. */
type Columns = Record<string, string | undefined>

/**
 * The rows of another program's table, in pages, each field as text or null. An optional field whose column
 * is not there is left out.
 */
export async function* foreignRows(
  db: Database,
  table: TableName,
  required: Columns,
  optional: Columns = {},
): AsyncGenerator<Row[]> {
  const { dialect } = db
  const [existing = []] = await db.read((session) => columnsOf(session, [table]))
  if (existing.length === 0) {
    throw new StoreError(
      'STORE_NOT_MIGRATED',
      `The table ${showTable(table)} does not exist in ${db.describe()}. Check the options "layout" and "table".`,
    )
  }
  const find = (wanted?: string) =>
    existing.find((column) => column === wanted) ??
    existing.find((it) => it.toLowerCase() === wanted?.toLowerCase())
  const absent = Object.values(required).find((column) => column !== undefined && !find(column))
  if (absent !== undefined) {
    throw new StoreError(
      'STORE_FOREIGN',
      `The table ${showTable(table)} has no column "${absent}". It has ${existing.join(', ')}. ` +
        'Check the options "layout" and "columns".',
    )
  }

  const quoted = (column: string) => `t.${dialect.quote(column)}`
  const select = Object.entries({ ...required, ...optional })
    .flatMap(([field, wanted]) => {
      const column = find(wanted)
      return column === undefined ? [] : `${dialect.asText(quoted(column))} as ${field}`
    })
    .join(', ')
  const from = quoteTable(dialect, table)
  const id = find('id')
  if (id === undefined || !(await isKey(db, from, quoted(id)))) {
    // Without a key there are no pages, and no first row: this order at least picks the same one each time.
    yield await db.select(`select ${select} from ${from} t order by 1, 2`)
    return
  }
  yield* scan(db.reader('reload'), {
    table: from,
    // As text, because a driver may round a large number.
    read: rowsOf(`${select}, ${dialect.asText(quoted(id))} as row_id`),
    key: [quoted(id)],
    keyOf: (row) => [row.row_id as string],
    rows: PAGE,
  })
}

/** Whether paging by that column reaches every row: a view's `id` may be null, repeat, or not compare with text. */
async function isKey(db: Database, table: string, id: string): Promise<boolean> {
  const [first] = await db.select(
    `select ${db.dialect.asText(id)} as lowest from ${table} t order by ${id} limit 1`,
  )
  const lowest = String(first?.lowest)
  if (!/^\d+$/.test(lowest)) return false
  const [counts] = await db.select(
    `select count(*) - count(distinct case when ${id} >= ? then ${id} end) as unreached from ${table} t`,
    [lowest],
  )
  return Number(counts?.unreached) === 0
}
