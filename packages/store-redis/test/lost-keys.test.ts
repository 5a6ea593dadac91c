import { LIMITS } from '@togglery/core'
import { RedisFeatureRepository } from '@togglery/store-redis'
import { randomUUID } from 'node:crypto'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { canStartRedis, RedisServer } from '../../../test/support/redis-servers.js'
import stored from './fixtures/format-1.json' with { type: 'json' }
import { apiOn, connect, keysLike, uniqueName, users } from './support.js'

const STATE_KEYS = ['meta', 'features', 'names', 'grants', 'holders', 'holderNames']
const HOUR = Math.floor(Date.now() / 3_600_000)

let server
const canStart = canStartRedis('the tests of lost Redis keys')
beforeAll(async () => void (server = canStart && (await RedisServer.start())))
afterAll(() => server && server.stop())

async function setUp() {
  const client = connect(server.url)
  const prefix = uniqueName()
  const key = (name) => `{${prefix}:feature_toggles}:${name}`
  const repository = new RedisFeatureRepository(client, { prefix })
  const toggles = await apiOn(repository, { cache: { poll: 0 } })
  const errors = []
  toggles.on('error', ({ code, message }) => errors.push(`${code} ${message}`))
  const keys = (pattern) => keysLike(client, key(pattern))
  return {
    ...{ client, key, keys, repository, toggles, errors },
    lose: async (...patterns) => client.del((await Promise.all(patterns.map(keys))).flat()),
    async backUp() {
      const names = await keys('*')
      const dumps = await Promise.all(names.map((name) => client.dumpBuffer(name)))
      return new Map(names.map((name, index) => [name.slice(key('').length), dumps[index]]))
    },
    restore: (backup, name) => client.restore(key(name), 0, backup.get(name), 'REPLACE'),
  }
}

const batchOf = (names, result, hour = HOUR) => ({
  id: randomUUID(),
  usage: names.map((name) => ({ name, hour, result, variant: '', count: 1 })),
  units: [],
})

describe.runIf(canStart)('a backup that is restored key by key', () => {
  test.each([
    ['into an empty store', true],
    ['over a later state with as many features and grants', false],
  ])('%s cannot be read until its state is whole, whichever key is last', async (_, empty) => {
    for (const last of STATE_KEYS) {
      const { repository, toggles, backUp, restore, lose } = await setUp()
      await toggles.features.import([{ name: 'beta', enabled: false, grants: users(200) }])
      const backup = await backUp()
      const before = [await repository.all(), await repository.allGrants()]
      await toggles.features.enable('beta')
      await toggles.features.disableFor('beta', users(1))
      await toggles.features.enableFor('beta', users(1, 500))
      await toggles.close()
      if (empty) await lose('*')

      const order = [...STATE_KEYS.filter((name) => name !== last), 'entries', 'history', 'changed']
      for (const name of order) {
        await restore(backup, name)
        for (const call of [() => repository.all(), () => repository.save({ name: 'new' })]) {
          await expect(call(), `${name}, before ${last}`).rejects.toMatchObject({ code: 'STORE_LOST' })
        }
      }
      await restore(backup, last)
      expect([await repository.all(), await repository.allGrants()]).toEqual(before)
    }
  })

  test.each(['entries', 'history', 'changed'])(
    'goes on working when writes come before its key %s does',
    async (late) => {
      const { repository, toggles, errors, backUp, restore, lose } = await setUp()
      await toggles.features.import([{ name: 'beta', grants: users(200) }])
      const backup = await backUp()
      await lose(late)
      await toggles.features.enableFor('beta', users(200, 200))
      errors.length = 0
      await restore(backup, late)
      await toggles.features.kill('beta')
      expect(errors).toEqual([expect.stringMatching(new RegExp(`lost history .*${late}`))])
      expect(await repository.allGrants()).toHaveLength(400)
      expect((await toggles.features.history('beta'))[0]).toMatchObject({ action: 'kill' })
      await repository.journal.prune('9999')
      expect(await toggles.features.history()).toEqual([])
    },
  )

  test('takes nothing from history keys that are still those of a later moment', async () => {
    const { repository, toggles, backUp, restore } = await setUp()
    await toggles.features.import(['a', 'b'].map((name) => ({ name, grants: users(1) })))
    const backup = await backUp()
    await toggles.features.enableFor('a', users(1500, 1000))
    await toggles.close()
    for (const name of [...STATE_KEYS, 'entries']) await restore(backup, name)
    const { features } = await apiOn(repository)
    await features.enableFor('b', users(150, 1))
    expect((await features.history('a')).map(({ name }) => name)).toEqual(['a'])
    const pages = []
    for await (const { granted } of repository.journal.changedGrants(3)) pages.push(granted.length)
    expect(pages).toEqual([150])
  })

  test('cannot be read while a key has only some of its members', async () => {
    const { client, key, repository, toggles } = await setUp()
    await toggles.features.import([{ name: 'beta', grants: users(200) }])
    const member = (await client.zrange(key('grants'), '-1', '-1'))[0]
    await client.zrem(key('grants'), member)
    await expect(repository.allGrants()).rejects.toMatchObject({
      code: 'STORE_LOST',
      message: expect.stringContaining('grants is short'),
    })
    await client.zadd(key('grants'), 0, member)
    expect(await repository.allGrants()).toHaveLength(200)
  })

  test('of the first release cannot be read before its last key of features or grants', async () => {
    const { client, key, repository } = await setUp()
    for (const name of ['history', ...STATE_KEYS]) {
      if (name !== 'history') await expect(repository.all()).rejects.toMatchObject({ code: 'STORE_LOST' })
      const { hash, zset } = stored[name]
      if (hash) await client.hset(key(name), hash)
      else await client.zadd(key(name), ...Object.keys(zset).flatMap((member) => [0, member]))
    }
    expect(await repository.all()).toHaveLength(3)
  })
})

describe.runIf(canStart)('lost keys', () => {
  async function inUse() {
    const rig = await setUp()
    const { features, analytics } = rig.toggles
    await features.create('x', { enabled: true, goal: 'g', variants: [{ name: 'a', weight: 1 }] })
    await features.enableFor('x', users(300, 1000))
    await features.enable('idle')
    for (let id = 0; id < 100; id++) rig.toggles.variant('x', { user_id: id })
    await analytics.flush()
    return rig
  }

  test.each([
    [[]],
    ...['entries', 'history', 'changed', 'analytics', 'batches', 'series', 'spans', 'runs'].map((name) => [
      [name],
    ]),
    ...['usage:*', 'units:*', 'tally:*'].map((name) => [[name]]),
    [['entries', 'history']],
    [['series', 'spans']],
    [['analytics', 'batches', 'series', 'spans', 'runs', 'usage:*', 'units:*', 'tally:*']],
  ])('%j are reported, block no write, and make no used feature stale', async (lost) => {
    const { toggles, errors, lose } = await inUse()
    if (lost.length > 0) await lose(...lost)
    expect((await toggles.analytics.stale()).map(({ name }) => name)).not.toContain('x')
    await toggles.features.kill('idle')
    for (let id = 0; id < 50; id++) toggles.track('g', { user_id: id })
    const [{ variants }] = await toggles.analytics.experiment('x')
    await toggles.analytics.usage()
    for (const { units, conversions } of variants) expect(conversions).toBeLessThanOrEqual(units)

    if (lost.length === 0) return expect(errors).toEqual([])
    expect(errors[0]).toMatch(
      new RegExp(`^STORE_LOST .*keys: .*${lost.at(lost.length > 2 ? 0 : -1).replace(':*', '')}`),
    )
    const reported = errors.length
    await toggles.features.revive('idle')
    await toggles.analytics.stale()
    expect(errors).toHaveLength(reported)
  })

  test.each(['series', 'spans'])('the key %s is made again from the others', async (name) => {
    const { repository, toggles, lose } = await inUse()
    await repository.analytics.record(batchOf(['old'], 'off', HOUR - 1000))
    const report = async () => [
      await repository.analytics.spans(),
      await toggles.analytics.usage(),
      await toggles.analytics.stale(),
    ]
    const before = await report()
    await lose(name)
    expect(await report()).toEqual(before)
  })

  test('fail the reports of a user who may not mend them', async () => {
    const { client, key, lose } = await inUse()
    await client.call('ACL', 'SETUSER', 'viewer', 'on', '>secret', '~*', '+@all', '-@write')
    const viewer = connect(server.url, { username: 'viewer', password: 'secret' })
    const { analytics } = new RedisFeatureRepository(viewer, { prefix: /\{(\w+):/.exec(key(''))[1] })
    expect(await analytics.spans()).toHaveLength(1)
    await lose('spans')
    await expect(analytics.spans()).rejects.toMatchObject({ code: 'STORE_LOST' })
  })

  test('are not suspected after pruning', async () => {
    const { repository, toggles, errors } = await inUse()
    await repository.journal.prune('9999')
    await repository.analytics.prune(HOUR + 5)
    await toggles.features.remove('x')
    await toggles.analytics.usage()
    await toggles.refresh()
    expect(errors).toEqual([])
  })
})

describe.runIf(canStart)('undefined names', () => {
  const FULL = LIMITS.unknownNames / 1000
  const names = (round) => Array.from({ length: 1000 }, (_, index) => `typo ${round} ${index}`)
  const undefinedIn = async ({ analytics }) =>
    (await analytics.spans()).filter(({ result }) => result === 'unknown')

  test('are bounded, while those that have a place and defined names go on counting', async () => {
    const { repository, keys } = await setUp()
    const { analytics } = repository
    await analytics.record(batchOf(['beta'], 'on'))
    for (let round = 0; round <= FULL; round++) await analytics.record(batchOf(names(round), 'unknown'))
    expect(await undefinedIn(repository)).toHaveLength(LIMITS.unknownNames)
    await analytics.record(batchOf(['typo 0 0', `typo ${FULL} 0`], 'unknown'))
    await analytics.record(batchOf(['gamma'], 'off'))
    expect(await keys('usage:*')).toHaveLength(LIMITS.unknownNames + 2)
    expect(await analytics.usage(['typo 0 0', `typo ${FULL} 0`, 'gamma'], 0)).toMatchObject([
      { count: 2 },
      { count: 1 },
    ])

    await analytics.prune(HOUR + 1)
    await analytics.record(batchOf(names('later'), 'unknown', HOUR + 1))
    expect(await undefinedIn(repository)).toHaveLength(1000)
  })

  test('have all their room in a store whose defined names the first release recorded', async () => {
    const { client, key, repository } = await setUp()
    for (let round = 0; round < FULL; round++) await repository.analytics.record(batchOf(names(round), 'on'))
    await client.hdel(key('analytics'), 'defined')
    await repository.analytics.record(batchOf(names('later'), 'unknown'))
    expect(await undefinedIn(repository)).toHaveLength(1000)
  })
})
