import { standardSql, type Dialect } from './dialect.js'

export const isBusy = ({ code }: { code?: unknown }): boolean => String(code).startsWith('SQLITE_BUSY')

export const sqlite: Dialect = {
  ...standardSql,
  name: 'SQLite',
  types: { key: 'text', token: 'text', text: 'text', boolean: 'boolean', integer: 'integer' },
  tableOptions: 'without rowid',
  // In double quotes, a column that does not exist would be read as a text.
  quote: (identifier) => `\`${identifier.replaceAll('`', '``')}\``,
  byteLength: (column) => `length(cast(${column} as blob))`,

  columnsQuery: ({ schema = 'main', name }) => [
    'select name, cid as place from pragma_table_info(?, ?)',
    [name, schema],
  ],

  classify(error) {
    if (isBusy(error)) return 'retry'
    if (String(error.code).startsWith('SQLITE_READONLY')) return 'read-only'
    return /no such (table|column)|has no column named/.test(String(error.message)) ? 'missing' : 'other'
  },

  // A synchronous driver waits for a lock by blocking the event loop, which the lock's holder may need. So every
  // lock is taken here, without waiting, and the caller tries again later.
  async begin(session, mode) {
    const write = mode === 'write'
    const [setting] = await session.select('pragma busy_timeout')
    try {
      await session.command(`pragma busy_timeout = 0; begin ${write ? 'exclusive' : 'deferred'}`)
      if (!write) {
        await session.command('pragma schema_version').catch(async (error: unknown) => {
          await session.command('rollback')
          throw error
        })
      }
    } finally {
      await session.command(`pragma busy_timeout = ${Number(setting?.timeout ?? 0)}`)
    }
    return {}
  },
}
