import './connections/bundled-require.js'
import { ConfigurationError, type FeatureRepository } from '@togglery/core'
import mysql from 'mysql2'
import { parseDatabaseUrl, takeParameter } from './connections/database-url.js'
import { mysqlPoolOf, MysqlPoolSource, type MysqlPool } from './connections/mysql-pool.js'
import type { KnexRepositoryOptions } from './options.js'
import { storeOn } from './sql-store.js'

const PRISMA_POOL = [
  'connection_limit',
  'pool_timeout',
  'connect_timeout',
  'socket_timeout',
  'statement_cache_size',
]

/** mysql2 would warn of Prisma's parameters and ignore them, and so connect without the TLS that they ask for. */
function settingsOf(url: URL): mysql.PoolOptions {
  for (const name of PRISMA_POOL) takeParameter(url, name)
  const file = ['sslcert', 'sslidentity'].find((name) => url.searchParams.has(name))
  if (file) {
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      `mysqlStore cannot read the file of "${file}" in the URL. Give it a pool: mysql.createPool({ uri, ssl: { ca } }).`,
    )
  }
  const accept = takeParameter(url, 'sslaccept')
  const socketPath = takeParameter(url, 'socket')
  return {
    uri: url.href,
    ...(accept && { ssl: { rejectUnauthorized: accept !== 'accept_invalid_certs' } }),
    ...(socketPath && { socketPath }),
  }
}

/**
 * The SQL store on MySQL or MariaDB, without knex: from a URL, or from your pool of `mysql2` or `mysql2/promise`. It
 * connects at its first use, and there is nothing to close but the API.
 *
 * @example
 * const toggles = createToggleApi({ repository: mysqlStore(process.env.DATABASE_URL, { migrate: true }) })
 */
export function mysqlStore(
  urlOrPool: string | URL | { getConnection(...args: never[]): unknown } | undefined,
  options: KnexRepositoryOptions = {},
): Required<Pick<FeatureRepository, 'migrate' | 'rollback'>> & FeatureRepository {
  const pool = mysqlPoolOf(urlOrPool)
  if (pool) return storeOn(new MysqlPoolSource(pool), options, 'mysqlStore')
  const url = parseDatabaseUrl(urlOrPool, 'mysqlStore', ['mysql', 'mariadb'])
  const table = takeParameter(url, 'table')
  const source = new MysqlPoolSource(mysql.createPool(settingsOf(url)) as unknown as MysqlPool)
  // That pool only holds the settings: no one would end its connections.
  source.borrow = undefined
  return storeOn(source, options, 'mysqlStore', table)
}
