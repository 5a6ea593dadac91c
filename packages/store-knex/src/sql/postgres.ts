import {
  doubleQuote,
  idleSeconds,
  standardSql,
  type Dialect,
  type Failure,
  type TableName,
} from './dialect.js'

const FAILURES = new Map<unknown, Failure>([
  ['42P01', 'missing'],
  ['42703', 'missing'],
  ['3F000', 'missing'],
  ['40P01', 'retry'],
  ['40001', 'retry'],
  ['25006', 'read-only'],
  ['42501', 'denied'],
  ['57014', 'timeout'],
  ['55P03', 'timeout'],
])

// The server ends a statement just before we would give it up, so the connection stays usable. Every setting is local
// to its transaction, and so suits a pooler. Before version 13, only the limit on locks counts within the same text.
function limits(ms: number): string {
  const limit = Math.ceil(0.9 * ms)
  return `set local statement_timeout = ${limit}; set local lock_timeout = ${limit}`
}

// The keepalives cover what the idle limit does not: a host that vanishes halfway through sending a statement.
// Without sorting, pages follow the index also right after an import, when the statistics know nothing of it.
const PAGES_AND_WRITES = `set local tcp_keepalives_idle = 10; set local tcp_keepalives_interval = 2;
  set local enable_sort = off; set local jit = off`

const NEEDS_NO_ESCAPE = /^[\w .:@/+-]*$/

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
  now: 'floor(extract(epoch from clock_timestamp()) * 1000)',
  byteLength: (column) => `octet_length(${column})`,

  columnsQuery: (table) => [
    'select attname as name, attnum as place from pg_attribute where attrelid = to_regclass(?) and attnum > 0 and not attisdropped',
    [regclassName(table)],
  ],

  classify: ({ code }) => FAILURES.get(code) ?? 'other',

  async begin(session, mode, ms) {
    if (mode === 'glance') return undefined
    await session.command(`begin isolation level read committed; ${limits(ms)};
      set local idle_in_transaction_session_timeout = '${idleSeconds(ms)}s'; ${mode === 'read' ? '' : PAGES_AND_WRITES}`)
    return {}
  },

  // The statements of one text are one transaction.
  limited: (sql, ms) => `${limits(ms)}; ${sql}`,

  // A text of several statements takes no bound values.
  limitedPage(sql, bindings, ms) {
    if (!bindings.every((value) => value !== null && NEEDS_NO_ESCAPE.test(String(value)))) return undefined
    let next = 0
    return `${limits(ms)}; ${PAGES_AND_WRITES}; ${sql.replaceAll('?', () => `'${bindings[next++]}'`)}`
  },
}
