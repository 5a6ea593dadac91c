import { RedisFeatureRepository } from '@togglery/store-redis'
import { Cluster, Redis } from 'ioredis'
import { Cluster as Cluster5, Redis as Redis5 } from 'ioredis5'
import { describe, expect, onTestFinished, test } from 'vitest'
import { canStartRedis, startCluster, startSentinel } from '../../../test/support/redis-servers.js'
import { eventually, healthOf } from '../../../test/support/store-suites/rig.js'
import { apiOn, connect, listen, own, ownServer, proxyTo, users } from './support.js'

const PUSH_ONLY = { cache: { poll: 0, ttl: 0 }, timeout: 5, analytics: false }
const CLIENTS = [
  { version: 6, Client: Redis },
  { version: 5, Client: Redis5 },
]

describe.runIf(canStartRedis('the tests of Redis connections and failover'))('the connection', () => {
  test.each([
    { lazyConnect: true },
    { enableOfflineQueue: false },
    { enableAutoPipelining: true, keyPrefix: 'app:' },
    { stringNumbers: true },
    { protocol: 2 },
    { replyMapping: 'resp3' },
    { maxRetriesPerRequest: null },
  ])('works on a client with %j', async (options) => {
    const { url } = await ownServer()
    const open = () => apiOn(new RedisFeatureRepository(connect(url, options)), { cache: { poll: 0 } })
    const [writer, reader] = [await open(), await open()]
    await expect.poll(() => healthOf(reader).push).toBe(true)
    await writer.features.import([{ name: 'beta', grants: users(3000) }])
    await expect.poll(() => reader.isActive('beta', { user_id: 2999 })).toBe(true)
    expect(await reader.analytics.usage(['beta'])).toMatchObject([{ on: 1 }])
  })

  test('survives the loss of the script cache', async () => {
    const client = connect((await ownServer()).url)
    const toggles = await apiOn(new RedisFeatureRepository(client))
    await toggles.features.enable('a')
    await client.script('FLUSH')
    expect(await toggles.features.disable('a')).toMatchObject({ enabled: false })
  })

  test('names a wrong password as the cause, without showing it', async () => {
    const { url } = await ownServer(['requirepass right'])
    const repository = new RedisFeatureRepository(connect(url, { password: 'mistaken' }))
    const error = await repository.all().catch((failure) => failure)
    expect(error).toMatchObject({ code: 'STORE_UNAVAILABLE', message: expect.stringContaining('WRONGPASS') })
    expect(error.message + repository.describe()).not.toContain('mistaken')
  })

  describe.each(CLIENTS)('of ioredis $version', ({ Client }) => {
    test('queues nothing in the client while the server is down, and leaves no listener on it', async () => {
      const proxy = await proxyTo((await ownServer()).url)
      const client = own(new Client(proxy.url, { maxRetriesPerRequest: null, retryStrategy: () => 20 }))
      const { journal } = new RedisFeatureRepository(client)
      await journal.head()
      const listeners = () => ['ready', 'error', 'close', 'end'].map((event) => client.listenerCount(event))
      proxy.down()
      await expect.poll(() => client.status, { interval: 1 }).toBe('reconnecting')
      const before = listeners()
      const polls = await Promise.allSettled(Array.from({ length: 200 }, () => journal.head()))
      expect(new Set(polls.map(({ reason }) => reason.code))).toEqual(new Set(['STORE_UNAVAILABLE']))
      expect(client.offlineQueue.length).toBe(0)
      await expect.poll(listeners, { interval: 1 }).toEqual(before)
    })

    test('piles up no connections on a frozen server, and goes on when it thaws', async () => {
      const proxy = await proxyTo((await ownServer()).url)
      const repository = new RedisFeatureRepository(own(new Client(proxy.url)))
      onTestFinished(repository.attach({ timeout: 300, report() {}, warn() {} }))
      const { journal } = repository
      await eventually(() => journal.head())
      proxy.freeze()
      const polls = await Promise.allSettled(Array.from({ length: 200 }, () => journal.head()))
      expect(new Set(polls.map(({ reason }) => reason.code))).toEqual(new Set(['STORE_UNAVAILABLE']))
      // Only the application's own is left.
      await expect.poll(() => proxy.connections()).toBe(1)
      proxy.thaw()
      await eventually(() => journal.head())
    })

    test('closes its connections at once, even on a frozen link', async () => {
      const proxy = await proxyTo((await ownServer()).url)
      const client = own(new Client(proxy.url))
      const toggles = await apiOn(new RedisFeatureRepository(client), PUSH_ONLY)
      await expect.poll(() => healthOf(toggles).push).toBe(true)
      proxy.freeze()
      await toggles.close()
      await expect.poll(() => proxy.connections()).toBe(1)
      proxy.thaw()
      expect(await client.ping()).toBe('PONG')
    })

    test(
      'follows a Sentinel failover, with its answers, its writes and its push',
      { timeout: 120_000 },
      async () => {
        const { master, replica, options, stop } = await startSentinel()
        onTestFinished(stop)
        const open = () => apiOn(new RedisFeatureRepository(own(new Client(options))), PUSH_ONLY)
        const [writer, reader] = [await open(), await open()]
        await writer.features.enable('before')
        await expect.poll(() => reader.isActive('before')).toBe(true)
        // Replication is asynchronous: what has not reached the replica, Redis itself loses.
        await expect.poll(() => replica.ask('HGET', '{feature_toggles}:meta', 'revision')).toBe('1')

        await master.kill()
        await expect.poll(() => healthOf(reader).push).toBe(false)
        expect(reader.isActive('before')).toBe(true)
        await eventually(() => writer.features.enable('after'))
        await expect.poll(() => healthOf(reader).push).toBe(true)
        await writer.features.enable('pushed')
        await expect.poll(() => reader.getActiveToggles().sort()).toEqual(['after', 'before', 'pushed'])
        expect(await replica.ask('HGET', '{feature_toggles}:meta', 'revision')).toBe('3')
      },
    )
  })

  test('brings every reader to the same state when a crash loses the last writes', async () => {
    const server = await ownServer()
    const open = () => apiOn(new RedisFeatureRepository(connect(server.url)), PUSH_ONLY)
    const reader = await open()
    await reader.features.enable('saved')
    await server.ask('SAVE')
    await reader.features.enable('lost')
    await server.kill()
    await server.launch()
    await (await open()).features.enable('instead')
    await expect.poll(() => reader.getActiveToggles().sort()).toEqual(['instead', 'saved'])
  })

  test('counts a restart without persistence as away', async () => {
    const server = await ownServer()
    const toggles = await apiOn(new RedisFeatureRepository(connect(server.url)), PUSH_ONLY)
    await toggles.features.enable('kept')
    await server.kill()
    await server.launch()
    await expect.poll(() => healthOf(toggles).error?.code).toBe('STORE_LOST')
    expect(toggles.isActive('kept')).toBe(true)
  })

  test('follows a Cluster failover away from a master that has frozen', { timeout: 120_000 }, async () => {
    const { nodes, locate, addReplica, stop } = await startCluster()
    onTestFinished(stop)
    const { master } = await locate('feature_toggles')
    const replica = await addReplica(master)
    const open = (Client) =>
      apiOn(new RedisFeatureRepository(own(new Client(nodes))), { timeout: 1, cache: { poll: 0.2 } })
    const [writer, reader] = [await open(Cluster), await open(Cluster5)]
    await eventually(() => writer.features.enable('before'))
    await expect.poll(() => reader.isActive('before')).toBe(true)
    await expect.poll(() => replica.ask('DBSIZE')).toBeGreaterThan(0)

    master.freeze()
    await replica.ask('CLUSTER', 'FAILOVER', 'TAKEOVER')
    await eventually(() => writer.features.enable('after'))
    await expect
      .poll(() => reader.getActiveToggles().sort(), { timeout: 40_000 })
      .toEqual(['after', 'before'])
  })

  test('follows its slot to another node of a Cluster, and never shows half a store meanwhile', async () => {
    const { servers, nodes, locate, stop } = await startCluster()
    onTestFinished(stop)
    const repository = new RedisFeatureRepository(own(new Cluster(nodes, { maxRedirections: 3 })))
    const toggles = await apiOn(repository, PUSH_ONLY)
    const heard = await listen(repository)
    await toggles.features.import([{ name: 'beta', grants: users(5) }])

    const { slot, master: from } = await locate('feature_toggles')
    const to = servers.find((server) => server !== from)
    const [fromId, toId] = [await from.ask('CLUSTER', 'MYID'), await to.ask('CLUSTER', 'MYID')]
    await to.ask('CLUSTER', 'SETSLOT', slot, 'IMPORTING', fromId)
    await from.ask('CLUSTER', 'SETSLOT', slot, 'MIGRATING', toId)
    for (const key of await from.ask('CLUSTER', 'GETKEYSINSLOT', slot, 100)) {
      await from.ask('MIGRATE', '127.0.0.1', to.port, key, 0, 10_000)
      await toggles.refresh().catch((error) => expect(error.code).toBe('STORE_UNAVAILABLE'))
      expect(toggles.isActive('beta', { user_id: 4 })).toBe(true)
    }
    for (const server of [to, from]) await server.ask('CLUSTER', 'SETSLOT', slot, 'NODE', toId)

    await eventually(() => toggles.features.enable('after'))
    await expect.poll(() => heard.count).toBe(2)
    expect(await repository.allGrants()).toHaveLength(5)
  })
})
