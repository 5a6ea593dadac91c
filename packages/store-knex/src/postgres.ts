import './connections/bundled-require.js'
import type { FeatureRepository } from '@togglery/core'
import pg from 'pg'
import { parseDatabaseUrl, takeParameter } from './connections/database-url.js'
import { isPgPool, PgPoolSource, type PgPool } from './connections/pg-pool.js'
import type { KnexRepositoryOptions } from './options.js'
import { storeOn } from './sql-store.js'

/**
 * The SQL store on PostgreSQL, without knex: from a URL, or from your `pg.Pool`. It connects at its first use, and
 * there is nothing to close but the API.
 *
 * @example
 * const toggles = createToggleApi({ repository: postgresStore(process.env.DATABASE_URL, { migrate: true }) })
 */
export function postgresStore(
  urlOrPool: string | URL | { connect(): unknown; totalCount: number } | undefined,
  options: KnexRepositoryOptions = {},
): Required<Pick<FeatureRepository, 'migrate' | 'rollback'>> & FeatureRepository {
  if (isPgPool(urlOrPool)) return storeOn(new PgPoolSource(urlOrPool), options, 'postgresStore')
  const url = parseDatabaseUrl(urlOrPool, 'postgresStore', ['postgres', 'postgresql'])
  const table = takeParameter(url, 'table')
  const source = new PgPoolSource(new pg.Pool({ connectionString: url.href }) as unknown as PgPool)
  // That pool only holds the settings: no one would end its connections.
  source.borrow = undefined
  return storeOn(source, options, 'postgresStore', table)
}
