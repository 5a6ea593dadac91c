import { ConfigurationError, defineDriver } from '@togglery/core'
import { repositoryProvider } from '@togglery/core/store'
import type { Knex } from 'knex'
import type { KnexReadOnlyOptions } from './foreign/layouts.js'
import { KnexReadOnlyRepository } from './foreign/read-only-repository.js'
import type { KnexRepositoryOptions } from './options.js'
import { KnexFeatureRepository } from './repository.js'
import { assertBooleans } from './sql/boolean-options.js'

/** With `layout` or `columns`, the driver reads another program's table, and never writes. */
export interface KnexDriverOptions extends KnexRepositoryOptions, KnexReadOnlyOptions {
  knex: Knex
  /** Creates the tables, if they are missing, before the first use. Default: false. */
  migrate?: boolean
}

const invalid = (message: string) => new ConfigurationError('INVALID_CONFIGURATION', message)

/**
 * The `knex` driver: stored features in PostgreSQL, MySQL, MariaDB or SQLite.
 *
 * @example
 * createToggleApi({ drivers: { knex: knexDriver }, providers: [{ driver: 'knex', knex, migrate: true }] })
 */
export const knexDriver = defineDriver<KnexDriverOptions>(
  ['knex', 'table', 'migrate', 'push', 'ownConnections', 'layout', 'columns', 'grantsTable', 'entityTypes'],
  (
    { knex, table, migrate = false, push = true, ownConnections, layout, columns, grantsTable, entityTypes },
    container,
  ) => {
    assertBooleans({ migrate, push })
    const foreign = { layout, columns, grantsTable, entityTypes }
    if (Object.values(foreign).some((value) => value !== undefined)) {
      if (migrate)
        throw invalid(
          'A table that is read through "layout" or "columns" is never changed: remove "migrate".',
        )
      return repositoryProvider(
        container,
        new KnexReadOnlyRepository(knex, { table, ownConnections, ...foreign }),
      )
    }
    return repositoryProvider(
      container,
      new KnexFeatureRepository(knex, { table, migrate, push, ownConnections }),
    )
  },
)

declare module '@togglery/core' {
  interface ToggleDrivers {
    knex: typeof knexDriver
  }
}
