import { OpenFeature, ProviderEvents } from '@openfeature/server-sdk'
import { createToggleApi, MemoryFeatureRepository } from '@togglery/core'
import { repositoryProvider } from '@togglery/core/store'
import { ToggleryProvider } from '@togglery/openfeature'
import { expect, onTestFinished, test, vi } from 'vitest'

let domains = 0

function start(options = {}) {
  const toggles = createToggleApi({ logger: { warn() {}, error() {} }, ...options })
  const domain = `test-${domains++}`
  onTestFinished(() => OpenFeature.clearProviders().then(() => toggles.close()))
  const started = OpenFeature.setProviderAndWait(domain, new ToggleryProvider(toggles))
  return { toggles, features: toggles.features, client: OpenFeature.getClient(domain), started }
}

async function ready(options) {
  const opened = start(options)
  await opened.started
  return opened
}

test('booleans come with the reasons of the specification, and targetingKey is the user', async () => {
  const { toggles, features, client } = await ready({ toggles: { local: true } })
  toggles.setConditional('later', async ({ user_id }) => user_id === '123')
  await features.import([
    { name: 'off' },
    { name: 'killed', enabled: true, killed: true },
    { name: 'granted', grants: [{ type: 'user', id: 123 }] },
    { name: 'staff', enabled: true, conditions: { user_roles: ['staff'] } },
    { name: 'gr1', enabled: true, conditions: { rollout: 73 } },
  ])
  const ask = async (key) => {
    const { value, reason, errorCode } = await client.getBooleanDetails(key, true, {
      targetingKey: '123',
      role: 'guest',
    })
    return [key, value, errorCode ?? reason]
  }
  const expected = [
    ['local', true, 'STATIC'],
    ['later', true, 'STATIC'],
    ['off', false, 'DISABLED'],
    ['killed', false, 'DISABLED'],
    ['granted', true, 'TARGETING_MATCH'],
    ['staff', false, 'TARGETING_MATCH'],
    ['gr1', true, 'SPLIT'],
  ]
  expect(await Promise.all(expected.map(([key]) => ask(key)))).toEqual(expected)
})

test.each([false, true])('FLAG_NOT_FOUND is for an absent name alone (strict: %s)', async (strict) => {
  const { toggles, features, client } = await ready({ strict })
  toggles.setConditional('failing', () => JSON.parse('{'))
  await features.repository.save({ name: 'broken', enabled: true, conditions: { later: 1 } })
  await toggles.refresh()
  const details = await Promise.all(
    ['constructor', 'failing', 'broken'].map((key) => client.getBooleanDetails(key, true)),
  )
  expect(details.map(({ errorCode }) => errorCode)).toEqual(['FLAG_NOT_FOUND', 'GENERAL', 'PARSE_ERROR'])
  expect(details.map(({ value }) => value)).toEqual([true, true, true])
})

test.each([
  ['Boolean', false, true],
  ['Number', 0, 9],
  ['String', '', 'default'],
  ['Object', { list: [1] }, {}],
])('the %s value %j of a variant comes back as it is', async (type, value, fallback) => {
  const { features, client } = await ready()
  await features.import([{ name: 'a', enabled: true, variants: [{ name: 'v', weight: 1, value }] }])
  expect(await client[`get${type}Details`]('a', fallback)).toMatchObject({
    value,
    variant: 'v',
    reason: 'SPLIT',
  })
})

test('a variant without a value is its name, off is the default, and another type is a mismatch', async () => {
  const { features, client } = await ready()
  await features.import([
    { name: 'a', enabled: true, conditions: { user_ids: [1] }, variants: [{ name: 'v', weight: 1 }] },
  ])
  const inside = { targetingKey: '1' }
  expect([
    await client.getStringValue('a', 'd', inside),
    await client.getBooleanValue('a', false, inside),
  ]).toEqual(['v', true])
  expect(await client.getStringDetails('a', 'd')).toMatchObject({ value: 'd', reason: 'DEFAULT' })
  expect(await client.getNumberDetails('a', 9, inside)).toMatchObject({
    value: 9,
    errorCode: 'TYPE_MISMATCH',
  })
})

test('each evaluation counts once, a served variant is an exposure, and track converts', async () => {
  const { toggles, features, client } = await ready()
  await features.import([{ name: 'a', enabled: true, goal: 'buy', variants: [{ name: 'v', weight: 1 }] }])
  await client.getStringValue('a', '', { targetingKey: '1' })
  await client.getBooleanValue('a', false, { targetingKey: '2' })
  client.track('buy', { targetingKey: '1' })
  expect(await toggles.analytics.usage(['a'])).toMatchObject([{ on: 2 }])
  expect(await toggles.analytics.experiment('a')).toMatchObject([
    { variants: [{ units: 1, conversions: 1 }] },
  ])
})

test('a change is an event that names the flags', async () => {
  const { features, client } = await ready()
  const changed = []
  client.addHandler(ProviderEvents.ConfigurationChanged, ({ flagsChanged }) => changed.push(flagsChanged))
  await features.add('a')
  await features.rename('a', 'b')
  await expect.poll(() => changed).toEqual([['a'], ['a', 'b']])
})

test('the status follows the store: error at boot, ready, stale with the last answers, ready', async () => {
  const repository = new MemoryFeatureRepository()
  const down = () => vi.spyOn(repository.journal, 'head').mockRejectedValue(new Error('down'))
  let outage = down()
  const { features, client, started } = start({ repository, cache: { poll: 0.01 } })
  await expect(started).rejects.toThrow(/down/)
  expect((await client.getBooleanDetails('a', false)).errorCode).toBe('PROVIDER_NOT_READY')
  outage.mockRestore()
  await expect.poll(() => client.providerStatus).toBe('READY')
  await features.enable('a')
  outage = down()
  await expect.poll(() => client.providerStatus).toBe('STALE')
  expect(await client.getBooleanValue('a', false)).toBe(true)
  outage.mockRestore()
  await expect.poll(() => client.providerStatus).toBe('READY')
})

test('a change names the dependants too, through any number of steps and stores, as they are at the time', async () => {
  const second = new MemoryFeatureRepository()
  const { toggles, features, client } = await ready({
    drivers: { second: (_options, container) => repositoryProvider(container, second) },
    providers: [{ driver: 'repository' }, { driver: 'second' }],
  })
  const other = toggles.featuresIn('second')
  await features.import([{ name: 'base', enabled: true }, { name: 'apart' }])
  await other.enable('middle', { not: { requires: ['base'] } })
  await features.enable('top', { any: [{ requires: ['middle'] }] })
  const changed = []
  client.addHandler(ProviderEvents.ConfigurationChanged, ({ flagsChanged }) => changed.push(flagsChanged))
  await features.kill('base')
  await other.update('middle', { conditions: { requires: ['apart'] } })
  await features.revive('base')
  await features.enable('apart')
  await expect
    .poll(() => changed)
    .toEqual([['base', 'middle', 'top'], ['middle', 'top'], ['base'], ['apart', 'middle', 'top']])
})

test('started from a snapshot with the store down, it is stale until the store is back', async () => {
  let saved
  const snapshot = {
    read: async () => saved,
    async write(pieces) {
      let text = ''
      for await (const piece of pieces) text += piece
      saved = text
    },
    async clear() {},
  }
  const repository = new MemoryFeatureRepository()
  const earlier = createToggleApi({ repository, cache: { snapshot } })
  await earlier.features.enable('a')
  await earlier.snapshot()
  await earlier.close()
  const outage = vi.spyOn(repository.journal, 'head').mockRejectedValue(new Error('down'))
  const { client } = await ready({ repository, cache: { snapshot, poll: 0.05 } })
  expect([client.providerStatus, await client.getBooleanValue('a', false)]).toEqual(['STALE', true])
  outage.mockRestore()
  await expect.poll(() => client.providerStatus).toBe('READY')
})

const LIMITS = [
  { name: 'none', weight: 0, value: 0 },
  { name: 'low', weight: 1, value: 10 },
  { name: 'high', weight: 0, value: 100 },
]

test('ordered rules give their values and reasons, and off gives the off variant', async () => {
  const { features, client } = await ready()
  const split = ['low', 'high'].map((variant) => ({ variant, weight: 1 }))
  await features.create('a', {
    enabled: true,
    variants: LIMITS,
    offVariant: 'none',
    rules: [
      { when: { custom: { suspended: true } }, serve: 'off' },
      { when: { user_roles: ['staff'] }, serve: { variant: 'high' } },
      { when: { custom: { plan: 'pro' } }, serve: { split } },
    ],
  })
  const ask = async (context = {}) => {
    const { value, variant, reason } = await client.getNumberDetails('a', 5, context)
    return [value, variant, reason]
  }
  expect(await ask({ suspended: true })).toEqual([0, 'none', 'TARGETING_MATCH'])
  expect(await ask({ role: 'staff' })).toEqual([100, 'high', 'TARGETING_MATCH'])
  expect(await ask({ plan: 'pro' })).toEqual([10, 'low', 'SPLIT'])
  expect(await ask()).toEqual([10, 'low', 'DEFAULT'])
  await features.update('a', { variants: LIMITS.with(2, { ...LIMITS[2], weight: 1 }) })
  expect(await ask()).toEqual([10, 'low', 'SPLIT'])
  await features.kill('a')
  expect(await ask({ role: 'staff' })).toEqual([0, 'none', 'DISABLED'])
  expect(await client.getBooleanValue('a', true)).toBe(false)
  expect(await client.getStringDetails('a', 'd')).toMatchObject({ value: 'd', errorCode: 'TYPE_MISMATCH' })
})

test('a date window that opens is an event, for the dependants too', async () => {
  let shift = 0
  const { features, client } = await ready({ clock: () => Date.now() + shift })
  await features.enable('sale', { start_date: '2100-01-01T00:00:00Z' })
  await features.enable('banner', { requires: ['sale'] })
  await features.enable('later', { start_date: '2200-01-01' })
  const changed = []
  client.addHandler(ProviderEvents.ConfigurationChanged, ({ flagsChanged }) => changed.push(flagsChanged))
  shift = Date.parse('2100-01-01T00:00:00Z') - Date.now() - 200
  // A change to a dated feature makes the API look at its clock.
  await features.disable('later')
  await expect.poll(() => changed, { timeout: 5000 }).toEqual([['later'], ['sale', 'banner']])
  expect(await client.getBooleanValue('banner', false)).toBe(true)
})
