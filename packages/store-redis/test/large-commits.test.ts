import { completeFeature } from '@togglery/core/store'
import { RedisFeatureRepository } from '@togglery/store-redis'
import { once } from 'node:events'
import { describe, expect, test } from 'vitest'
import { canStartRedis } from '../../../test/support/redis-servers.js'
import { collect, toChanges } from '../../core/src/journal/changes.js'
import { apiOn, connect, keysLike, ownServer, proxyTo, users } from './support.js'

const AUTHOR = { at: '2026-01-01T00:00:00.000Z', actor: null, reason: null }
const creation = (name, granted = []) => ({
  action: 'import',
  before: null,
  after: completeFeature({ name }),
  granted,
})

async function commit({ journal }, edits, progress = () => {}, signal = new AbortController().signal) {
  const base = await journal.head()
  return journal.commit(base, toChanges(base, edits, AUTHOR), { signal, progress })
}

async function countOf(pages) {
  let count = 0
  for await (const page of pages) count += page.length
  return count
}

async function setUp() {
  const server = await ownServer()
  const client = connect(server.url)
  return { server, client, repository: new RedisFeatureRepository(client) }
}

/** Cuts the writer off just after its commit was sealed, with all of it still to apply. */
async function abandonSealed(url, edits) {
  const client = connect(url)
  const cutAfterSeal = (reply) => {
    if (reply[0] !== 'sealed') return reply
    client.disconnect()
    return once(client, 'end').then(() => reply)
  }
  const duplicate = client.duplicate.bind(client)
  client.duplicate = (options) => {
    const copy = duplicate(options)
    for (const name of ['evalsha', 'eval']) {
      const send = copy[name].bind(copy)
      copy[name] = (...args) => send(...args).then(cutAfterSeal)
    }
    return copy
  }
  return commit(new RedisFeatureRepository(client), edits).catch((error) => error)
}

describe.runIf(canStartRedis('the tests of large Redis writes'))('a large commit', () => {
  test('holds 100,000 features', { timeout: 180_000 }, async () => {
    const { repository } = await setUp()
    const edits = Array.from({ length: 100_000 }, (_, index) => creation(`feature ${index}`))
    let steps = 0
    expect(await commit(repository, edits, () => steps++)).toBe(true)
    expect(steps).toBeGreaterThan(100)
    expect(await repository.journal.head()).toMatchObject({ revision: 100_000 })
    expect(await countOf(repository.journal.scanFeatures())).toBe(100_000)
  })

  test('holds 1,000,000 grants, which a rename and a removal take along', { timeout: 180_000 }, async () => {
    const { client, repository } = await setUp()
    const everyone = users(1_000_000)
    await commit(repository, [creation('old', everyone)])
    const before = await repository.findByName('old')
    const after = { ...before, name: 'new' }
    await commit(repository, [{ action: 'rename', before, after }])
    expect(await countOf(repository.journal.scanGrants('new'))).toBe(1_000_000)
    expect(await countOf(repository.journal.scanGrants('old'))).toBe(0)

    let steps = 0
    await commit(
      repository,
      [{ action: 'remove', before: after, after: null, revoked: everyone }],
      () => steps++,
    )
    expect(steps).toBeGreaterThan(200)
    expect(await repository.journal.prune('9999')).toBe(3)
    expect(await keysLike(client, '*')).toEqual(['{feature_toggles}:meta'])
  })

  test('is never seen in part', async () => {
    const { server, repository } = await setUp()
    const watcher = new RedisFeatureRepository(connect(server.url))
    const all = users(40_000)
    const seen = new Set()
    let done = false
    const writing = commit(repository, [creation('beta', all)]).finally(() => (done = true))
    const look = async () => seen.add((await watcher.journal.heldGrants('beta', [all[0], all.at(-1)])).length)
    while (!done) await look()
    await writing
    await look()
    expect([...seen]).toEqual([0, 2])
  })

  test('that is aborted while it is staged leaves nothing, and its chunks would have expired', async () => {
    const { client, repository } = await setUp()
    const abort = new AbortController()
    let lifetimes
    const progress = () => {
      lifetimes = client.eval("return redis.call('TTL', redis.call('RANDOMKEY'))", 0)
      abort.abort()
    }
    const write = commit(repository, [creation('beta', users(10_000))], progress, abort.signal)
    await expect(write).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
    expect(await lifetimes).toBeGreaterThan(0)
    await expect.poll(() => client.dbsize()).toBe(0)
  })

  test('loses to a write that comes while it is staged', async () => {
    const { client, repository } = await setUp()
    let other
    const progress = () => (other ??= repository.save(completeFeature({ name: 'other' })))
    expect(await commit(repository, [creation('beta', users(50_000))], progress)).toBe(false)
    await other
    expect((await repository.all()).map(({ name }) => name)).toEqual(['other'])
    expect(await keysLike(client, '*:stage:*')).toEqual([])
  })

  test('is refused when Redis loses the staged part', async () => {
    const { client, repository } = await setUp()
    const write = commit(repository, [creation('beta', users(10_000))], () => client.flushdb())
    await expect(write).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
    expect(await repository.all()).toEqual([])
  })

  test('whose writer vanished after the seal is finished by a reader, even on a full server', async () => {
    const { server, client, repository } = await setUp()
    const error = await abandonSealed(server.url, [creation('beta', users(30_000))])
    // A coded error would promise that nothing was written.
    expect(error).toBeInstanceOf(Error)
    expect(error.code).toBeUndefined()
    expect(await client.ttl('{feature_toggles}:pending')).toBe(-1)

    await client.config('SET', 'maxmemory', 1)
    const reader = await apiOn(repository, { analytics: false })
    expect(reader.features.loaded('beta').grants.size).toBe(30_000)
    expect(await client.exists('{feature_toggles}:pending')).toBe(0)
  })

  test('is waited for by a user who may not write', async () => {
    const { server, client, repository } = await setUp()
    await client.call('ACL', 'SETUSER', 'viewer', 'on', '>secret', '~*', '+@all', '-@write')
    const viewer = new RedisFeatureRepository(connect(server.url, { username: 'viewer', password: 'secret' }))
    await abandonSealed(server.url, [creation('beta', users(10_000))])
    expect(await viewer.journal.head()).toMatchObject({ revision: 0 })
    const [grants] = await Promise.all([viewer.allGrants(), repository.all()])
    expect(grants).toHaveLength(10_000)
  })

  test('is stored once when a lost reply makes it send any of its steps again', async () => {
    const { server, repository } = await setUp()
    const proxy = await proxyTo(server.url)
    const client = connect(proxy.url, { retryStrategy: () => 1 })
    const toggles = await apiOn(new RedisFeatureRepository(client), { cache: { poll: 0 } })
    await toggles.features.add('beta')
    let rounds = 0
    for (let struck = true; struck; rounds++) {
      const disarm = proxy.failMessage('drop-reply', { skip: rounds, matching: /evalsha/ })
      await toggles.features.enableFor('beta', users(4500, rounds * 4500))
      struck = disarm()
    }
    expect(await repository.journal.head()).toMatchObject({ revision: rounds + 1 })
    expect(await countOf(repository.journal.scanGrants())).toBe(rounds * 4500)
  })

  test('is waited for on a replica', async () => {
    const { server, client, repository } = await setUp()
    await abandonSealed(server.url, [creation('beta', users(10_000))])
    const master = await proxyTo(server.url)
    master.down()
    await client.replicaof('127.0.0.1', new URL(master.url).port)
    expect(await repository.journal.head()).toMatchObject({ revision: 0 })
    const [grants] = await Promise.all([repository.allGrants(), client.replicaof('NO', 'ONE')])
    expect(grants).toHaveLength(10_000)
  })

  test('that removes a feature can be reverted, and gives no grant to a new feature of that name', async () => {
    const { repository } = await setUp()
    const { features } = await apiOn(repository)
    await features.import([{ name: 'beta', grants: users(12_000) }])
    await features.remove('beta')
    await features.import([{ name: 'beta', grants: users(1, 50_000) }])
    expect(await repository.allGrants()).toHaveLength(1)
    await features.rename('beta', 'other')
    await features.revert(2)
    expect(await countOf(repository.journal.scanGrants('beta'))).toBe(12_000)
  })

  test('of large features is read back in small pages', async () => {
    const { repository } = await setUp()
    const description = 'x'.repeat(300_000)
    const edits = users(12).map(({ id }) => ({
      ...creation(id),
      after: completeFeature({ name: id, description }),
    }))
    await commit(repository, edits)
    for await (const page of repository.journal.scanFeatures()) expect(page).toHaveLength(2)
    expect(await collect(repository.journal.scanFeatures())).toHaveLength(12)
    expect(await repository.journal.history({ limit: 100 })).toHaveLength(12)
  })
})
