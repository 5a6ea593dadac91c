import { idleSeconds, type Dialect, type Failure } from './dialect.js'

const FAILURES = new Map<unknown, Failure>([
  ['ER_NO_SUCH_TABLE', 'missing'],
  ['ER_BAD_FIELD_ERROR', 'missing'],
  ['ER_LOCK_DEADLOCK', 'retry'],
  ['ER_OPTION_PREVENTS_STATEMENT', 'read-only'],
  ['ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION', 'read-only'],
  ['ER_READ_ONLY_MODE', 'read-only'],
  ['ER_OPEN_AS_READONLY', 'read-only'],
  ['ER_TABLEACCESS_DENIED_ERROR', 'denied'],
  ['ER_LOCK_WAIT_TIMEOUT', 'timeout'],
  ['ER_TABLE_DEF_CHANGED', 'outdated'],
])

// Printable ASCII without quotes and backslash: what arrives unchanged under every charset and sql_mode.
const PLAIN = /^[ !#-&(-[\]-~]*$/

/**
 * The application's connection may use a charset without emoji, or NO_BACKSLASH_ESCAPES. So text travels as
 * bytes, both ways.
 */
export const mysql: Dialect = {
  name: 'MySQL',
  types: {
    key: 'varchar(255)',
    token: 'varchar(64)',
    text: 'longtext',
    boolean: 'boolean',
    integer: 'bigint',
  },
  // Three keys of 255 four-byte characters just fit the 3,072 bytes that this row format allows an index.
  tableOptions: 'engine = InnoDB row_format = dynamic default charset = utf8mb4 collate = utf8mb4_bin',
  // Not unix_timestamp(now()), which is ambiguous in the hour that the session's time zone repeats.
  now: `timestampdiff(microsecond, '1970-01-01', utc_timestamp(3)) div 1000`,
  quote: (identifier) => `\`${identifier.replaceAll('`', '``')}\``,
  asText: (column) => `cast(convert(${column} using utf8mb4) as binary)`,
  byteLength: (column) => `length(${column})`,

  // Spelt out, because a comparison of rows would read the index from its start.
  after(key, values) {
    const cases = key.map((_, last) =>
      key
        .slice(0, last + 1)
        .map((column, index) => `${column} ${index === last ? '>' : '='} ?`)
        .join(' and '),
    )
    return [`(${cases.join(' or ')})`, key.flatMap((_, last) => values.slice(0, last + 1))]
  },
  insertMissing: (rows) => `insert ignore into ${rows}`,
  onConflict: () => 'on duplicate key update',
  offered: (column) => `values(${column})`,

  columnsQuery: ({ schema, name }) => [
    `select column_name as name, ordinal_position as place from information_schema.columns
     where table_schema = ${schema === undefined ? 'database()' : '?'} and table_name = ?`,
    schema === undefined ? [name] : [schema, name],
  ],

  classify: ({ code }) => FAILURES.get(code) ?? 'other',

  // No user variable, and no SET TRANSACTION: RDS Proxy pins a session for those, and follows these two settings.
  async begin(session, mode, ms) {
    if (mode !== 'write') return undefined
    const rows = await session.select(
      `show session variables where variable_name in ('wait_timeout', 'transaction_isolation', 'tx_isolation')`,
    )
    const before = new Map(rows.map((row) => [row.Variable_name, String(row.Value)]))
    const isolation = before.has('transaction_isolation') ? 'transaction_isolation' : 'tx_isolation'
    const set = (seconds: unknown, level: unknown) =>
      `set session wait_timeout = ${Number(seconds)}, session ${isolation} = '${String(level)}'`
    // Takes no gap locks, on which concurrent upserts would deadlock.
    await session.command(set(idleSeconds(ms), 'READ-COMMITTED'))
    await session.command('begin')
    return { reset: set(before.get('wait_timeout'), before.get(isolation)) }
  },

  // The text is compared too: behind a proxy, or after a failover, that number may be someone else's.
  async stop(session, { threadId }: { threadId?: number }, sql) {
    const start = sql.split('?', 1)[0]?.slice(0, 200) ?? ''
    if (threadId === undefined || !start.includes('`')) return
    const [running] = await session.select(
      `select ${mysql.asText('left(info, 200)')} as statement from information_schema.processlist where id = ?`,
      [threadId],
    )
    if (String(running?.statement).startsWith(start)) await session.command(`kill ${Number(threadId)}`)
  },

  // Under sql_safe_updates, a statement that happens to use no index needs a limit.
  change: (sql) => (/^(update|delete) /.test(sql) ? `${sql} limit ${Number.MAX_SAFE_INTEGER}` : sql),

  encode: (value) => (typeof value === 'string' && !PLAIN.test(value) ? Buffer.from(value) : value),

  decode(row) {
    for (const column in row) {
      const value = row[column]
      if (value instanceof Buffer) row[column] = value.toString()
    }
  },
}
