import { RedisFeatureRepository } from '@togglery/store-redis'
import { Redis } from 'ioredis'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { canStartRedis, startSentinel } from '../../../test/support/redis-servers.js'
import { apiOn, connect, own, ownServer, proxyTo } from './support.js'

const KEY = '{feature_toggles}:notes'

async function store() {
  const { url } = await ownServer()
  const client = connect(url)
  return { url, client, repository: new RedisFeatureRepository(client) }
}

describe.runIf(canStartRedis('the tests of notes on Redis'))('notes on Redis', () => {
  test('a store is whole with notes alone, and after it has lost them', async () => {
    const { client, repository } = await store()
    await repository.notes.write('a', 'x', '')
    const { version } = await repository.notes.read('a')
    const toggles = await apiOn(repository, { failFast: true })
    await toggles.features.enable('a')
    await client.del(KEY)
    await toggles.refresh()
    expect([toggles.isActive('a'), toggles.status().healthy]).toEqual([true, true])
    expect(await repository.notes.write('a', 'x', '')).toBe(true)
    expect(await repository.notes.write('a', 'y', version)).toBe(false)
  })

  test("another program's key and a newer format are refused, untouched", async () => {
    const { client, repository } = await store()
    await client.hset(KEY, 'theirs', '1')
    await expect(repository.notes.write('a', 'x', '')).rejects.toMatchObject({ code: 'STORE_FOREIGN' })
    expect(await client.hgetall(KEY)).toEqual({ theirs: '1' })
    await client.multi().del(KEY).hset('{feature_toggles}:meta', 'format', '2').exec()
    await expect(repository.notes.write('a', 'x', '')).rejects.toMatchObject({ code: 'STORE_FORMAT' })
    expect(await client.exists(KEY)).toBe(0)
  })

  test("the time is the server's, whatever the process's clock", async () => {
    const { repository } = await store()
    const real = Date.now()
    vi.useFakeTimers({ toFake: ['Date'], now: 0 })
    onTestFinished(() => void vi.useRealTimers())
    expect((await repository.notes.read('a')).now).toBeGreaterThanOrEqual(real)
  })

  test('a write whose answer is lost fails, and does not claim that it was refused', async () => {
    const { url, repository: direct } = await store()
    const proxy = await proxyTo(url)
    const repository = new RedisFeatureRepository(connect(proxy.url))
    await repository.notes.write('known', 'script', '')
    proxy.failMessage('drop-reply', { matching: /unanswered/ })
    await expect(repository.notes.write('a', 'unanswered', '')).rejects.toMatchObject({
      code: 'STORE_UNAVAILABLE',
    })
    expect(await direct.notes.read('a')).toMatchObject({ value: 'unanswered' })
  })

  test('a write that hangs holds up no kill', async () => {
    const proxy = await proxyTo((await store()).url)
    const repository = new RedisFeatureRepository(connect(proxy.url))
    const toggles = await apiOn(repository)
    await toggles.features.enable('a')
    await repository.notes.write('a', 'hanging', 'wrong')
    proxy.freeze(/hanging/)
    const write = repository.notes.write('a', 'x', '')
    expect(await Promise.race([write, toggles.features.kill('a').then(() => 'killed')])).toBe('killed')
    proxy.thaw()
    expect(await write).toBe(true)
  })

  test('notes follow a Sentinel failover', async () => {
    const { master, replica, options, stop } = await startSentinel()
    onTestFinished(stop)
    const repository = new RedisFeatureRepository(own(new Redis(options)))
    await apiOn(repository, { timeout: 3 })
    await repository.notes.write('a', 'x', '')
    const { version } = await repository.notes.read('a')
    await expect.poll(() => replica.ask('EXISTS', KEY)).toBe(1)
    await master.stop()
    await expect.poll(() => repository.notes.write('a', 'y', version), { timeout: 50_000 }).toBe(true)
    expect(await repository.notes.read('a')).toMatchObject({ value: 'y' })
  })
})
