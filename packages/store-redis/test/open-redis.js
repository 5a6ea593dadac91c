import { RedisFeatureRepository } from '@togglery/store-redis'
import { Redis } from 'ioredis'

/** Opens a store for the shared suites, on a client with ioredis's defaults. */
export function open({ url, namespace }) {
  const client = new Redis(url).on('error', () => {})
  return {
    repository: new RedisFeatureRepository(client, { prefix: namespace }),
    ping: () => client.ping(),
    close: () => client.disconnect(),
  }
}
