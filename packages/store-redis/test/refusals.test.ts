import { completeFeature } from '@togglery/core/store'
import { RedisFeatureRepository } from '@togglery/store-redis'
import { describe, expect, test } from 'vitest'
import { canStartRedis } from '../../../test/support/redis-servers.js'
import { apiOn, connect, keysLike, ownServer, users } from './support.js'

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

  test('works by polling for a user who may use its keys but no channel', async () => {
    const { server, client } = await setUp()
    const rights = ['~{feature_toggles}:*', 'resetchannels', '+@all', '-@dangerous', '+info']
    await client.call('ACL', 'SETUSER', 'app', 'on', '>secret', ...rights)
    const open = () =>
      new RedisFeatureRepository(connect(server.url, { username: 'app', password: 'secret' }))
    const [writer, reader] = [await apiOn(open()), await apiOn(open(), { cache: { poll: 0.1 } })]
    await writer.features.disable('beta')
    await expect.poll(() => reader.isActive('beta')).toBe(false)
    expect(reader.status().stores).toMatchObject([{ state: 'ok', push: false }])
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
