import { createToggleApi } from '@togglery/core'
import { LaravelRedisRepository, redisDriver } from '@togglery/store-redis'
import fc from 'fast-check'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { findRedis } from '../../../test/support/redis-servers.js'
import { silentLogger } from '../../../test/support/store-suites/rig.js'
import { parseToggles } from '../src/laravel/parse-toggles.js'
import recorded from './fixtures/php-redis-values.json' with { type: 'json' }
import { connect, uniqueName } from './support.js'

const server = await findRedis()
afterAll(() => server?.stop())

const read = (stored) => Object.fromEntries(parseToggles(Buffer.from(stored)))

describe('the value of a Laravel key', () => {
  test.each([
    ['{"A":true,"B":"off","C":1,"D":null,"12":"yes"}', { A: true, B: false, C: true, D: false, 12: true }],
    ['\uFEFF {"A":"on"}\r\n', { A: true }],
    ['{"A":{"name":"A","is_active":true}}', { A: true }],
    ['[{"name":"A","is_active":"1"},{"name":"B","is_active":false},"stray"]', { A: true, B: false }],
    ['[]', {}],
    ['', {}],
    ['a:3:{s:1:"A";d:1;s:1:"B";d:0.5;s:1:"C";a:1:{i:0;b:1;}}', { A: true, B: false, C: false }],
    ['a:2:{i:7;b:1;s:1:"A";b:1;}', { A: true }],
    ['a:3:{s:1:"A";b:0;s:1:"B";b:1;s:1:"C";R:3;}', { A: false, B: true, C: true }],
    ['a:2:{s:1:"A";O:8:"stdClass":0:{}s:1:"B";E:7:"Mode:On";}', { A: false, B: false }],
    ['a:2:{s:1:"A";C:3:"Foo":3:{a;}}s:1:"B";b:1;}', { A: false, B: true }],
  ])('%j is read', (stored, toggles) => expect(read(stored)).toEqual(toggles))

  test('__proto__ is an ordinary name', () => {
    for (const stored of ['a:1:{s:9:"__proto__";b:1;}', '{"__proto__":true}']) {
      expect([...parseToggles(Buffer.from(stored))]).toEqual([['__proto__', true]])
    }
  })

  test('a value that is cut short is refused, wherever the cut is', () => {
    const whole = Buffer.from(recorded.cases[2].stored)
    for (let end = 1; end < whole.length; end++)
      expect(() => parseToggles(whole.subarray(0, end))).toThrow(SyntaxError)
  })

  test('absurd lengths and depths are refused', () => {
    for (const stored of ['a:999999999999:{', 's:999999999999:"a";', 'a:1:{i:0;'.repeat(100_000)]) {
      expect(() => read(stored)).toThrow(SyntaxError)
    }
  })

  test('any names come back from their PHP form', () => {
    const names = fc.uniqueArray(fc.string({ unit: 'grapheme' }))
    const roundTrip = (list) => {
      const body = list.map((name) => `s:${Buffer.byteLength(name)}:"${name}";b:1;`).join('')
      expect([...parseToggles(Buffer.from(`a:${list.length}:{${body}}`)).keys()]).toEqual(list)
    }
    fc.assert(fc.property(names, roundTrip), { seed: 5 })
  })
})

describe.runIf(server)('the feature-toggle layout', () => {
  async function laravel(stored) {
    const client = connect(server.url, { keyPrefix: 'laravel_database_' })
    const prefix = uniqueName()
    const key = `${prefix}:feature_toggles`
    onTestFinished(async () => void (await client.del(key)))
    if (stored !== undefined) await client.set(key, stored)
    const toggles = createToggleApi({
      drivers: { redis: redisDriver },
      providers: [{ driver: 'redis', client, prefix, layout: 'feature-toggle' }],
      logger: silentLogger,
    })
    onTestFinished(() => toggles.close())
    await toggles.ready()
    return { client, key, toggles, repository: new LaravelRedisRepository(client, { prefix }) }
  }

  test.each(recorded.cases)(
    'finds what the PHP package finds in $stored',
    async ({ stored, toggles: expected }) => {
      const { toggles } = await laravel(stored)
      expect(Object.fromEntries(toggles.getToggles())).toEqual(expected)
    },
  )

  test('a missing key holds no toggles, and one that appears is read at the next refresh', async () => {
    const { client, key, toggles, repository } = await laravel(undefined)
    expect(await repository.all()).toEqual([])
    await client.set(key, '{"A":true}')
    await toggles.refresh()
    expect(toggles.isActive('A')).toBe(true)
    expect(await repository.findByName('A')).toMatchObject({ name: 'A', enabled: true })
  })

  test('writes are refused, and the key stays as it is', async () => {
    const { client, key, toggles, repository } = await laravel('{"A":true}')
    await expect(toggles.featuresIn('redis').disable('A')).rejects.toMatchObject({ code: 'STORE_READ_ONLY' })
    for (const write of ['save', 'remove', 'enableFor', 'disableFor']) {
      await expect(repository[write]()).rejects.toMatchObject({ code: 'STORE_READ_ONLY' })
    }
    expect(await client.get(key)).toBe('{"A":true}')
  })

  test('an unreadable value is named, and the last answers hold', async () => {
    const { client, key, toggles, repository } = await laravel('{"A":true}')
    const foreign = { code: 'STORE_FOREIGN', message: expect.stringContaining(`laravel_database_${key}`) }
    await client.set(key, Buffer.from([0, 0, 0, 2, 0x14, 0xff]))
    await expect(repository.all()).rejects.toMatchObject(foreign)
    await client.multi().del(key).hset(key, 'A', '0').exec()
    await expect(repository.all()).rejects.toMatchObject(foreign)
    await toggles.refresh().catch(() => {})
    expect(toggles.isActive('A')).toBe(true)
  })
})
