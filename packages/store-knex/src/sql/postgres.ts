import type { Socket } from 'node:net'
import { doubleQuote, IDLE_SECONDS, standardSql, type Dialect, type TableName } from './dialect.js'

const MISSING = new Set<unknown>(['42P01', '42703', '3F000'])
const RETRY = new Set<unknown>(['40P01', '40001'])

// The keepalives cover what the idle limit does not: a host that vanishes halfway through sending a statement.
// Without sorting, pages follow the index also right after an import, when the statistics know nothing of it.
const BEGIN = `begin isolation level read committed;
  set local idle_in_transaction_session_timeout = '${IDLE_SECONDS}s';
  set local tcp_keepalives_idle = ${IDLE_SECONDS}; set local tcp_keepalives_interval = 2;
  set local enable_sort = off; set local jit = off`

/** The argument of `to_regclass`, which finds a table as a query would: along the search path. */
export const regclassName = ({ schema, name }: TableName): string =>
  schema === undefined ? doubleQuote(name) : `${doubleQuote(schema)}.${doubleQuote(name)}`

export const postgres: Dialect = {
  ...standardSql,
  name: 'PostgreSQL',
  types: {
    key: 'text collate "C"',
    token: 'text collate "C"',
    text: 'text',
    boolean: 'boolean',
    integer: 'bigint',
  },
  tableOptions: '',
  byteLength: (column) => `octet_length(${column})`,

  async columnsOf(session, table) {
    const rows = await session.select(
      'select attname from pg_attribute where attrelid = to_regclass(?) and attnum > 0 and not attisdropped order by attnum',
      [regclassName(table)],
    )
    return rows.map((row) => String(row.attname))
  },

  classify: ({ code }) => (MISSING.has(code) ? 'missing' : RETRY.has(code) ? 'retry' : 'other'),

  async begin(session, mode) {
    if (mode !== 'read') await session.command(BEGIN)
    return mode !== 'read'
  },

  sever(client: { connection?: { stream?: Socket } }) {
    client.connection?.stream?.destroy()
  },
}
