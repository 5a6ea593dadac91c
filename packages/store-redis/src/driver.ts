import { ConfigurationError, defineDriver } from '@togglery/core'
import { repositoryProvider } from '@togglery/core/store'
import type { RedisClient } from './connection/client.js'
import type { RedisStoreOptions } from './keyspace.js'
import { LaravelRedisRepository } from './laravel/laravel-repository.js'
import { RedisFeatureRepository } from './redis-repository.js'

/** The options of a provider with `driver: 'redis'`. */
export interface RedisDriverOptions extends RedisStoreOptions {
  client: RedisClient
  /** Reads, and never writes, the key of a Laravel application that uses ericdowell/feature-toggle. */
  layout?: 'feature-toggle'
}

/**
 * Serves the features that are stored in Redis.
 *
 * @example
 * createToggleApi({ drivers: { redis: redisDriver }, providers: [{ driver: 'redis', client }] })
 */
export const redisDriver = defineDriver<RedisDriverOptions>(
  ['client', 'key', 'prefix', 'layout'],
  ({ client, key, prefix, layout }, container) => {
    if (layout !== undefined && layout !== 'feature-toggle') {
      throw new ConfigurationError(
        'INVALID_CONFIGURATION',
        `The redis driver has no layout ${JSON.stringify(layout)}. Use "feature-toggle", or leave it out.`,
      )
    }
    const Repository = layout ? LaravelRedisRepository : RedisFeatureRepository
    return repositoryProvider(container, new Repository(client, { key, prefix }))
  },
)

declare module '@togglery/core' {
  interface ToggleDrivers {
    redis: typeof redisDriver
  }
}
