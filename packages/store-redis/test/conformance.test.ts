import { testRepository } from '@togglery/core/testing'
import { RedisFeatureRepository } from '@togglery/store-redis'
import { Cluster, Redis } from 'ioredis'
import { Cluster as Cluster5, Redis as Redis5 } from 'ioredis5'
import { afterAll, beforeAll, describe, test } from 'vitest'
import { canStartRedis, findRedis, startCluster } from '../../../test/support/redis-servers.js'
import { uniqueName } from './support.js'

const server = await findRedis()
afterAll(() => server?.stop())

function conforms(connect) {
  let client
  beforeAll(() => void (client = connect()))
  afterAll(() => client.disconnect())
  testRepository({
    test,
    create: () => new RedisFeatureRepository(client, { prefix: uniqueName() }),
    destroy: (repository) => repository.rollback(),
    journal: true,
    analytics: true,
    notes: true,
  })
}

describe.runIf(server)('one server', () => {
  describe('ioredis 6', () => conforms(() => new Redis(server.url)))
  describe('ioredis 5', () => conforms(() => new Redis5(server.url)))
})

describe.runIf(canStartRedis('the conformance suite on a Redis Cluster'))('a Cluster', () => {
  let cluster
  beforeAll(async () => void (cluster = await startCluster()))
  afterAll(() => cluster?.stop())
  describe('ioredis 6', () => conforms(() => new Cluster(cluster.nodes)))
  describe('ioredis 5', () => conforms(() => new Cluster5(cluster.nodes, { keyPrefix: 'app:' })))
})
