// Plain JavaScript, so that a child process can load it too.
import { KnexFeatureRepository } from '@togglery/store-knex'
import { libsqlClient } from '@togglery/store-knex/libsql'
import createKnex from 'knex'

/** `url` is a server's, or an SQLite file's path. */
export function connect(url, config = {}) {
  const settings = { log: { warn() {} }, ...config }
  const client = { postgres: 'pg', postgresql: 'pg', mysql: 'mysql2' }[url.split('://')[0]]
  if (!client) return libsqlClient(url, settings)
  return createKnex({ client, connection: url, pool: { min: 0, max: 4 }, ...settings })
}

export function open({ url, namespace }) {
  const knex = connect(url)
  return {
    repository: new KnexFeatureRepository(knex, { table: namespace }),
    ping: () => knex.raw('select 1'),
    close: () => knex.destroy(),
  }
}
