import type { FeatureRepository } from '@togglery/core'
import { assertKnownKeys } from '@togglery/core/store'
import type { Knex } from 'knex'
import type { Source } from './connections/source.js'
import type { KnexRepositoryOptions } from './options.js'
import { KnexFeatureRepository } from './repository.js'

export function storeOn(
  source: Source,
  options: KnexRepositoryOptions,
  owner: string,
  tableOfUrl?: string,
): Required<Pick<FeatureRepository, 'migrate' | 'rollback'>> & FeatureRepository {
  assertKnownKeys(options, ['table', 'push', 'migrate', 'ownConnections'], owner)
  // The repository makes a source of its knex instance, and takes a ready one as it is. No knex code is loaded.
  return new KnexFeatureRepository(source as unknown as Knex, {
    ...options,
    table: options.table ?? tableOfUrl,
  })
}
