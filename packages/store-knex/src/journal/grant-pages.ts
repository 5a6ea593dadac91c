import type { Grant } from '@togglery/core'
import type { Table } from '../schema/tables.js'
import type { Dialect, Row } from '../sql/dialect.js'
import type { PageReader } from '../sql/scan.js'

// No name, type or id that Togglery stores has a control character.
const END = '\x1f'

/** The select list that makes one text of all the rows, each value followed by END. */
const JOINED: Record<Dialect['name'], string> = {
  PostgreSQL: `string_agg(feature || chr(31) || entity_type || chr(31) || entity_id || chr(31), '')`,
  MySQL: `/*+ SET_VAR(group_concat_max_len = 8000000) */
    cast(group_concat(feature, char(31), entity_type, char(31), entity_id, char(31) separator '') as binary)`,
  SQLite: `group_concat(feature || char(31) || entity_type || char(31) || entity_id || char(31), '')`,
}

function split({ joined, found }: Row): Grant[] | undefined {
  const values = String(joined ?? '').split(END)
  if (values.pop() !== '' || values.length !== 3 * Number(found)) return undefined
  const grants: Grant[] = []
  for (let at = 0; at < values.length; at += 3) {
    grants.push({ feature: values[at], entity: { type: values[at + 1], id: values[at + 2] } } as Grant)
  }
  return grants
}

/**
 * Reads a page of grants as one text, because drivers spend far more time on a row than on its bytes. Where the
 * text does not add up (MySQL cut it short, or a hand-made row holds the separator), it reads the rows.
 */
export function grantPages(dialect: Dialect, table: Table): PageReader<Grant> {
  return async (select, from) => {
    const page = `select ${table.columns.join(', ')} ${from}`
    const [summary = {}] = await select(
      `select ${JOINED[dialect.name]} as joined, count(*) as found from (${page}) grants`,
    )
    const toGrant = (row: Row) => ({
      feature: row.feature,
      entity: { type: row.entity_type, id: row.entity_id },
    })
    return split(summary) ?? ((await select(`select ${table.select()} ${from}`)).map(toGrant) as Grant[])
  }
}
