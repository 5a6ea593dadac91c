import { ConfigurationError } from '@togglery/core'
import type { Cluster, Redis } from 'ioredis'

/** An ioredis 5 or 6 client: for one server, for Sentinel or for a Cluster. */
export type RedisClient = Redis | Cluster

export function assertClient(value: unknown): asserts value is RedisClient {
  const { evalsha, duplicate, options } = (value ?? {}) as Partial<Redis>
  if (typeof evalsha === 'function' && typeof duplicate === 'function' && options) return
  const found =
    typeof value === 'string'
      ? 'text; pass new Redis(url)'
      : value
        ? 'something else; node-redis will not do'
        : 'nothing'
  throw new ConfigurationError(
    'INVALID_CONFIGURATION',
    `The Redis store needs an ioredis client (Redis or Cluster) as its "client", but got ${found}.`,
  )
}

export const isCluster = (client: RedisClient): client is Cluster => client.isCluster

export const keyPrefixOf = (client: RedisClient): string => String(client.options.keyPrefix ?? '')

/** The database in use, also after a `select`. */
export const databaseOf = (client: RedisClient): number =>
  isCluster(client) ? 0 : Number(client.condition?.select ?? client.options.db ?? 0)

/** Where the client connects, without its credentials. */
export function describeClient(client: RedisClient): string {
  if (isCluster(client)) return 'Redis Cluster'
  const { sentinels, name, path, host, port } = client.options
  const server = sentinels ? `Sentinel master ${name}` : (path ?? `${host}:${port}`)
  return `Redis ${server}, database ${databaseOf(client)}`
}
