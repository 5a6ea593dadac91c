import { describe } from 'vitest'
import { canStartSql, SqlServer } from '../../../test/support/sql-servers.js'
import { storeSuites } from '../../../test/support/store-suites/index.js'
import { allDatabases } from './support/databases.js'

describe.each(await allDatabases())('$kind', (database) => {
  const { kind, url } = database
  const restartable = kind !== 'sqlite' && canStartSql(kind, `the restart of a real ${kind} server`)

  storeSuites({
    opener: new URL('./support/open.js', import.meta.url),
    url,
    networked: kind !== 'sqlite',
    subscription: kind === 'postgres' ? /listen "togglery_/ : undefined,
    startServer: restartable ? () => SqlServer.start(kind) : undefined,
    async wipe({ url, namespace }) {
      const knex = database.connect({}, url)
      const tables = await database.tables(knex, namespace)
      await knex.transaction(async (trx) => {
        for (const table of tables) await trx(table).delete()
      })
    },
  })
})
