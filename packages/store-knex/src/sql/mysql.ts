import type { Socket } from 'node:net'
import { IDLE_SECONDS, type Dialect } from './dialect.js'

const MISSING = new Set<unknown>(['ER_NO_SUCH_TABLE', 'ER_BAD_FIELD_ERROR'])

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

  async columnsOf(session, { schema, name }) {
    const rows = await session.select(
      `select column_name as name from information_schema.columns
       where table_schema = ${schema === undefined ? 'database()' : '?'} and table_name = ? order by ordinal_position`,
      schema === undefined ? [name] : [schema, name],
    )
    return rows.map((row) => String(row.name))
  },

  classify: ({ code }) => (MISSING.has(code) ? 'missing' : code === 'ER_LOCK_DEADLOCK' ? 'retry' : 'other'),

  async begin(session, mode) {
    if (mode !== 'write') return false
    await session.command(
      `set @togglery_wait = @@session.wait_timeout, session wait_timeout = ${IDLE_SECONDS}`,
    )
    // Takes no gap locks, on which concurrent upserts would deadlock.
    await session.command('set transaction isolation level read committed')
    await session.command('begin')
    return true
  },

  reset: (session) => session.command('set session wait_timeout = @togglery_wait'),

  encode: (value) => (typeof value === 'string' && !PLAIN.test(value) ? Buffer.from(value) : value),

  decode(row) {
    for (const column in row) {
      const value = row[column]
      if (value instanceof Buffer) row[column] = value.toString()
    }
  },

  sever(connection: { stream?: Socket; destroy?(): void }) {
    if (connection.stream) connection.stream.destroy()
    else connection.destroy?.()
  },
}
