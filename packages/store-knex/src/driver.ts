import { ConfigurationError, defineDriver } from '@togglery/core'
import { repositoryProvider } from '@togglery/core/store'
import type { Knex } from 'knex'
import type { KnexReadOnlyOptions } from './foreign/layouts.js'
import { KnexReadOnlyRepository } from './foreign/read-only-repository.js'
import { KnexFeatureRepository, type KnexRepositoryOptions } from './repository.js'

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
  ['knex', 'table', 'migrate', 'push', 'layout', 'columns', 'grantsTable', 'entityTypes'],
  ({ knex, table, migrate = false, push = true, layout, columns, grantsTable, entityTypes }, container) => {
    // The text "false", from an environment variable, would count as true.
    for (const [option, value] of Object.entries({ migrate, push })) {
      if (typeof value !== 'boolean')
        throw invalid(`The knex driver's option "${option}" must be true or false.`)
    }
    const foreign = { layout, columns, grantsTable, entityTypes }
    if (Object.values(foreign).some((value) => value !== undefined)) {
      if (migrate)
        throw invalid(
          'A table that is read through "layout" or "columns" is never changed: remove "migrate".',
        )
      return repositoryProvider(container, new KnexReadOnlyRepository(knex, { table, ...foreign }))
    }
    const repository = new KnexFeatureRepository(knex, { table, push })
    return repositoryProvider(container, repository, migrate ? { prepare: () => repository.migrate() } : {})
  },
)

declare module '@togglery/core' {
  interface ToggleDrivers {
    knex: typeof knexDriver
  }
}
