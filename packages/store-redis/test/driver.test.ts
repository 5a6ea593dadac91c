import { createToggleApi } from '@togglery/core'
import { redisDriver, RedisFeatureRepository, redisPlugin } from '@togglery/store-redis'
import { Redis } from 'ioredis'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { findRedis } from '../../../test/support/redis-servers.js'
import manifest from '../package.json' with { type: 'json' }
import { connect, storeOn, uniqueName } from './support.js'

const server = await findRedis()
afterAll(() => server?.stop())

const idle = (options = {}) => new Redis({ lazyConnect: true, ...options })

describe('the redis driver', () => {
  test.each([
    [{}, 'INVALID_CONFIGURATION', 'ioredis client'],
    [{ client: 'redis://localhost' }, 'INVALID_CONFIGURATION', 'new Redis(url)'],
    [{ client: { evalSha() {}, duplicate() {} } }, 'INVALID_CONFIGURATION', 'node-redis'],
    [{ client: idle(), key: '' }, 'INVALID_CONFIGURATION', '"key"'],
    [{ client: idle(), prefix: 7 }, 'INVALID_CONFIGURATION', '"prefix"'],
    [{ client: idle(), layout: 'featurebox' }, 'INVALID_CONFIGURATION', 'feature-toggle'],
    [{ client: idle(), prefx: 'a' }, 'UNKNOWN_OPTION', 'prefix'],
  ])('refuses bad options with the fix (%#)', (options, code, advice) => {
    const create = () =>
      createToggleApi({ drivers: { redis: redisDriver }, providers: [{ driver: 'redis', ...options }] })
    expect(create).toThrow(expect.objectContaining({ code, message: expect.stringContaining(advice) }))
  })

  test('refuses a misspelt option of the repository, which would put two applications in one store', () => {
    expect(() => new RedisFeatureRepository(idle(), { keyPrefix: 'shop' })).toThrow(/keyPrefix/)
  })

  test('describes its store without connecting and without the password', () => {
    const client = idle({ port: 6380, db: 2, password: 'secret', keyPrefix: 'app:' })
    expect(new RedisFeatureRepository(client, { prefix: 'shop' }).describe()).toBe(
      'Redis localhost:6380, database 2, keys app:{shop:feature_toggles}:*',
    )
    expect(client.status).toBe('wait')
  })

  test('is added by the plugin that package.json names', async () => {
    const source = manifest.togglery.plugin.replace('./dist', '../src')
    expect((await import(/* @vite-ignore */ source)).default).toBe(redisPlugin)
  })

  test.runIf(server)('stores features under its key and prefix', async () => {
    const client = connect(server.url)
    const names = { key: 'toggles', prefix: uniqueName() }
    const repository = storeOn(client, names)
    const toggles = createToggleApi({
      plugins: [redisPlugin],
      providers: [{ driver: 'redis', client, ...names }],
    })
    onTestFinished(() => toggles.close())
    await toggles.features.enable('beta')
    expect(toggles.explain('beta')).toMatchObject({ active: true, provider: 'redis' })
    expect(await repository.findByName('beta')).toMatchObject({ enabled: true })
  })
})
