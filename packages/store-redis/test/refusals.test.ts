import { completeFeature } from '@togglery/core/store'
import { RedisFeatureRepository } from '@togglery/store-redis'
import { describe, expect, test } from 'vitest'
import { canStartRedis } from '../../../test/support/redis-servers.js'
import { apiOn, connect, keysLike, ownServer, proxyTo, users } from './support.js'

const key = (name) => `{feature_toggles}:${name}`
const BATCH = {
  id: 'a'.repeat(24),
  usage: [{ name: 'a', hour: 1, result: 'on', variant: '', count: 1 }],
  units: [],
}
const QUIET = { cache: { poll: 0 }, analytics: false }

async function setUp() {
  const server = await ownServer()
  const client = connect(server.url)
  const repository = new RedisFeatureRepository(client)
  const toggles = await apiOn(repository, QUIET)
  await toggles.features.import([{ name: 'beta', enabled: true, grants: users(2) }])
  return { server, client, repository, toggles, digest: () => digestOf(client) }
}

async function digestOf(client) {
  const keys = (await keysLike(client, '*')).sort()
  return Promise.all(keys.map(async (name) => [name, (await client.dumpBuffer(name)).toString('hex')]))
}

describe.runIf(canStartRedis('the tests of what Redis refuses'))('a Redis store', () => {
  test('of a newer format is refused by name, and never overwritten', async () => {
    const { client, repository, toggles, digest } = await setUp()
    await client.hset(key('meta'), 'format', 2)
    const before = await digest()
    const calls = [
      () => repository.all(),
      () => toggles.features.disable('beta'),
      () => repository.journal.prune('9999'),
      () => repository.analytics.record(BATCH),
      () => repository.rollback(),
    ]
    for (const call of calls) {
      await expect(call()).rejects.toMatchObject({
        code: 'STORE_FORMAT',
        message: expect.stringContaining('format 2'),
      })
    }
    expect(await digest()).toEqual(before)
    expect(toggles.isActive('beta')).toBe(true)
  })

  test.each(['meta', 'history', 'changed', 'trash'])(
    'writes nothing when its key %s is of another type',
    async (name) => {
      const { client, toggles, digest } = await setUp()
      await client.set(key(name), 'mine')
      const before = await digest()
      await expect(toggles.features.enableFor('beta', users(200))).rejects.toMatchObject({
        code: 'STORE_FOREIGN',
        message: expect.stringContaining(key(name)),
      })
      expect(await digest()).toEqual(before)
    },
  )

  test.each(['meta', 'features', 'names', 'grants', 'holders', 'holderNames'])(
    'whose key %s was evicted keeps its last answers, and can be put back from memory',
    async (name) => {
      const { client, repository, toggles } = await setUp()
      await client.del(key(name))
      await expect(toggles.refresh()).rejects.toMatchObject({ code: 'STORE_LOST' })
      await expect(toggles.features.enable('new')).rejects.toMatchObject({ code: 'STORE_LOST' })
      expect(toggles.isActive('beta')).toBe(true)

      await repository.rollback()
      await toggles.features.enable('new')
      expect((await repository.all()).map((feature) => feature.name)).toEqual(['beta', 'new'])
      expect(await repository.allGrants()).toHaveLength(2)
    },
  )

  test('whose journal was evicted loses only its history', async () => {
    const { client, toggles } = await setUp()
    await client.del(key('entries'))
    await toggles.features.disable('beta')
    expect(await toggles.features.history('beta')).toMatchObject([{ revision: 2 }])
  })

  test.each([
    ['is full', ['CONFIG', 'SET', 'maxmemory', '1'], 'STORE_UNAVAILABLE', 'OOM'],
    ['lacks replicas', ['CONFIG', 'SET', 'min-replicas-to-write', '1'], 'STORE_UNAVAILABLE', 'NOREPLICAS'],
    ['forbids a command', ['ACL', 'SETUSER', 'default', '-zadd'], 'STORE_READ_ONLY', 'ZADD'],
  ])('on a server that %s refuses writes whole, and still reads', async (_, setting, code, cause) => {
    const { client, repository, toggles, digest } = await setUp()
    const before = await digest()
    await client.call(...setting)
    const refusal = { code, message: expect.stringContaining(cause) }
    await expect(toggles.features.rename('beta', 'gamma')).rejects.toMatchObject(refusal)
    await expect(toggles.features.enableFor('beta', users(5000))).rejects.toMatchObject(refusal)
    await expect(repository.analytics.record(BATCH)).rejects.toMatchObject(refusal)
    expect(await digest()).toEqual(before)
    expect(await repository.allGrants()).toHaveLength(2)
  })

  test('on a replica is read and followed, and refuses writes as read-only', async () => {
    const { server, toggles } = await setUp()
    await server.ask('CONFIG', 'SET', 'repl-diskless-sync-delay', 0)
    const replica = await ownServer([`replicaof 127.0.0.1 ${server.port}`])
    await expect.poll(() => replica.ask('DBSIZE').catch(() => 0)).toBeGreaterThan(0)
    const repository = new RedisFeatureRepository(connect(replica.url))
    const reader = await apiOn(repository, QUIET)
    const refusal = { code: 'STORE_READ_ONLY', message: expect.stringContaining('replica') }
    await expect(reader.features.kill('beta')).rejects.toMatchObject(refusal)
    await expect(reader.features.enableFor('beta', users(5000))).rejects.toMatchObject(refusal)
    await expect(repository.analytics.record(BATCH)).rejects.toMatchObject(refusal)
    await expect(repository.analytics.hashKey('key')).rejects.toMatchObject(refusal)
    expect(await repository.analytics.spans()).toEqual([])
    expect(await reader.features.history('beta')).toHaveLength(1)
    await toggles.features.kill('beta')
    await expect.poll(() => reader.isActive('beta')).toBe(false)
    expect(reader.status().stores).toMatchObject([{ state: 'ok' }])
  })

  test('writes to the new master when its address has moved on from one that was demoted', async () => {
    const [old, next] = [await ownServer(), await ownServer(['repl-diskless-sync-delay 0'])]
    const proxy = await proxyTo(old.url)
    const toggles = await apiOn(new RedisFeatureRepository(connect(proxy.url)), QUIET)
    await old.ask('REPLICAOF', '127.0.0.1', next.port)
    await expect.poll(() => old.ask('INFO', 'replication')).toContain('master_link_status:up')
    await toggles.refresh()
    proxy.pointTo(next.url)
    await toggles.features.enable('beta')
    expect(await next.ask('HGET', key('meta'), 'revision')).toBe('1')
  })

  test('names whichever right the ACL lacks, and writes all or nothing', async () => {
    const { server, client, repository, toggles } = await setUp()
    await client.config('RESETSTAT')
    const unit = { run: 'b'.repeat(24), unit: 'c'.repeat(32), variant: 'a', exposedAt: 1, convertedAt: null }
    const useAll = async ({ journal, analytics }, features, name) => {
      await features.import([{ name, grants: users(3000) }])
      await features.history(name)
      await features.remove(name)
      await analytics.record({ ...BATCH, id: name, units: [unit] })
      await Promise.all([analytics.usage(['a'], 0), analytics.tally(unit.run), analytics.runs()])
      await journal.prune('9999')
    }
    await useAll(repository, toggles.features, 'first')
    const used = [...(await client.info('commandstats')).matchAll(/cmdstat_(\w+):/g)].map(([, name]) => name)
    const needed = used.filter(
      (name) => !['pttl', 'publish', 'hello', 'info', 'eval', 'subscribe'].includes(name),
    )
    expect(needed).toEqual(expect.arrayContaining(['time', 'evalsha', 'hmget', 'zrevrangebylex']))

    for (const right of needed) {
      await client.call('ACL', 'SETUSER', right, 'on', '>secret', '~*', '&*', '+@all', `-${right}`)
      const limited = new RedisFeatureRepository(connect(server.url, { username: right, password: 'secret' }))
      const api = await apiOn(limited, QUIET)
      const error = await useAll(limited, api.features, right).catch((failure) => failure)
      expect(error?.message, right).toMatch(new RegExp(`allow ${right}\\.|'${right}' command`, 'i'))
      if (right === 'time') expect(error.code).toBe('STORE_READ_ONLY')
      await api.close()
      expect([2, 3002], right).toContain((await repository.allGrants()).length)
      if (await repository.findByName(right)) await repository.remove(right)
    }
  })

  test('works by polling for a user who may use its keys but no channel', async () => {
    const { server, client } = await setUp()
    const rights = ['~{feature_toggles}:*', 'resetchannels', '+@all', '-@dangerous', '+info']
    await client.call('ACL', 'SETUSER', 'app', 'on', '>secret', ...rights)
    const open = () =>
      new RedisFeatureRepository(connect(server.url, { username: 'app', password: 'secret' }))
    const warnings = []
    const logger = { warn: (_, message) => warnings.push(message), error() {} }
    const [writer, reader] = [await apiOn(open()), await apiOn(open(), { cache: { poll: 0.1 }, logger })]
    await writer.features.disable('beta')
    await expect.poll(() => reader.isActive('beta')).toBe(false)
    expect(reader.status().stores).toMatchObject([{ state: 'ok', push: false }])
    await expect.poll(() => warnings).toEqual([expect.stringContaining('channel {feature_toggles}:db0')])
    await writer.analytics.flush()
    await reader.analytics.flush()
  })

  test.each(['{"enabled":tru', 'null', '"on"', '[]', '{\0}'])(
    'turns one feature off when its value was spoilt by hand to %j, and it can be mended',
    async (value) => {
      const { client, repository, toggles } = await setUp()
      await repository.save(completeFeature({ name: 'other', enabled: true }))
      await client.hset(key('features'), 'beta', value)
      const errors = []
      toggles.on('error', ({ code }) => errors.push(code))
      await toggles.refresh()
      expect([toggles.getActiveToggles({ user_id: 1 }), errors]).toEqual([['other'], ['BROKEN_FEATURE']])
      await toggles.features.enable('beta', {})
      expect(toggles.isActive('beta')).toBe(true)
    },
  )
})
