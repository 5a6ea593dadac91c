import { RedisFeatureRepository } from '@togglery/store-redis'
import { describe, expect, test } from 'vitest'
import { canStartRedis } from '../../../test/support/redis-servers.js'
import { apiOn, connect, ownServer, users } from './support.js'

const TURN = '{feature_toggles}:turn'

async function setUp() {
  const client = connect((await ownServer()).url)
  const repository = new RedisFeatureRepository(client)
  const [slow, steady] = [await apiOn(repository), await apiOn(new RedisFeatureRepository(client))]
  await steady.features.enable('beta')
  return { client, repository, slow, steady }
}

describe.runIf(canStartRedis('the tests of competing Redis writers'))('a writer', () => {
  test.each([
    ['kill', (features) => features.kill('beta')],
    ['large write', (features) => features.enableFor('beta', users(5000))],
  ])('that another always overtakes gets its %s through', async (_, write) => {
    const { client, repository, slow, steady } = await setUp()
    const commit = repository.journal.commit.bind(repository.journal)
    const others = []
    repository.journal.commit = async (...args) => {
      let stored = false
      const evaluated = async () => /evalsha:calls=(\d+)/.exec(await client.info('commandstats'))[1]
      others.push(steady.features.add(`other ${others.length}`).then(() => (stored = true)))
      // Until the other's write is stored, or it has had time to ask and was made to wait.
      const before = Number(await evaluated())
      await expect.poll(async () => stored || (await evaluated()) - before > 8, { interval: 5 }).toBe(true)
      return commit(...args)
    }
    await write(slow.features)
    expect(others.length).toBeGreaterThan(1)
    expect(others.length).toBeLessThan(20)
    await Promise.all(others)
    expect(await repository.all()).toHaveLength(others.length + 1)
  })

  test("waits out a dead writer's turn, unless it kills", async () => {
    const { client, steady } = await setUp()
    await client.set(TURN, 'dead', 'PX', 2500)
    const renewing = setInterval(() => client.pexpire(TURN, 2500), 100)
    await steady.features.kill('beta').finally(() => clearInterval(renewing))
    expect(await client.get(TURN)).toBe('dead')
    await client.pexpire(TURN, 300)
    await steady.features.revive('beta')
    expect(await client.exists(TURN)).toBe(0)
  })

  test('takes no notice of a turn that a restore has left without an expiry', async () => {
    const { client, steady } = await setUp()
    await client.set(TURN, 'restored')
    expect(await steady.features.disable('beta')).toMatchObject({ enabled: false })
  })
})
