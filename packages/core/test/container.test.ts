import {
  ConfigurationError,
  createToggleApi,
  defineDriver,
  Featurable,
  MemoryFeatureRepository,
  TOKENS,
} from '@togglery/core'
import { repositoryProvider } from '@togglery/core/store'
import { fakeToggles } from '@togglery/core/testing'
import { Container, inject, injectable } from 'inversify'
import { expect, test } from 'vitest'
import { BespokeRepository, open, ready, thrownBy } from './support.js'

const listing = (names) => ({ resolve: (name) => names.includes(name) || undefined, names: () => names })
const listDriver = defineDriver(['names'], ({ names }) => listing(names))
const storeDriver = defineDriver(['store'], ({ store }, container) => repositoryProvider(container, store))

test('it works with no options', async () => {
  const toggles = createToggleApi()
  await toggles.features.enable('a')
  expect(toggles.isActive('a')).toBe(true)
  await toggles.close()
})

test('two providers of one driver are told apart by name', () => {
  const providers = [
    { driver: 'list', names: ['a'] },
    { driver: 'list', name: 'second', names: ['b'] },
  ]
  expect(open({ drivers: { list: listDriver }, providers }).toggles.explain('b').provider).toBe('second')
})

test('a driver of the same name overrides a built-in one', () => {
  expect(
    open({ drivers: { local: () => listing(['mine']) }, toggles: { a: true } }).toggles.getActiveToggles(),
  ).toEqual(['mine'])
})

test("the application's services inject into driver classes and policies", () => {
  @injectable()
  class Prefixed {
    constructor(
      @inject('words') private words,
      @inject(TOKENS.ProviderOptions) private options,
    ) {}
    names = () => this.words.map((word) => this.options.prefix + word)
    resolve = (name) => this.names().includes(name) || undefined
  }
  @injectable()
  class WordPolicy {
    constructor(@inject('words') private words) {}
    isActive(context, request) {
      return this.words.includes(context.word) && request === 'request'
    }
  }
  const container = new Container()
  container.bind('words').toConstantValue(['a'])
  const providers = [{ driver: 'prefixed', prefix: 'x.' }, { driver: 'conditional' }]
  const { toggles } = open({
    container,
    drivers: { prefixed: Prefixed },
    policies: { wordy: WordPolicy },
    providers,
  })
  expect(toggles.scope({ context: { word: 'a' }, request: 'request' }).getActiveToggles()).toEqual([
    'x.a',
    'wordy',
  ])
  expect(container.isBound(TOKENS.ToggleApi)).toBe(false)
  expect(toggles.container.get(TOKENS.ToggleApi)).toBe(toggles)
})

test('a policy without services needs no decorator', () => {
  class Staff {
    isActive = ({ role }) => role === 'staff'
  }
  expect(open({ policies: { tools: Staff } }).toggles.isActive('tools', { role: 'staff' })).toBe(true)
})

test('every plugin registers before any boots, and can add drivers and override services', async () => {
  const order = []
  const repository = new BespokeRepository()
  const plugin = (name, register) => ({
    name,
    register(container) {
      order.push(`register ${name}`)
      register(container)
    },
    boot: async (api) => void order.push(`boot ${name} ${api.isActive('listed')}`),
  })
  const plugins = [
    plugin('one', (container) => container.get(TOKENS.DriverRegistry).register('list', listDriver)),
    plugin('two', (container) => {
      container.rebind(TOKENS.Clock).toConstantValue(() => 0)
      container.rebind(TOKENS.FeatureRepository).toConstantValue(repository)
    }),
  ]
  const { features } = await ready({
    plugins,
    providers: [{ driver: 'list', names: ['listed'] }, { driver: 'repository' }],
  })
  expect(order).toEqual(['register one', 'register two', 'boot one true', 'boot two true'])
  await features.add('a')
  expect(repository.features.get('a').createdAt).toBe('1970-01-01T00:00:00.000Z')
})

test('features writes to the first writable store, and featuresIn to another', async () => {
  const stores = [
    Object.assign(new BespokeRepository(), { readOnly: true }),
    new BespokeRepository(),
    new BespokeRepository(),
  ]
  const providers = stores.map((store, index) => ({ driver: 'store', name: `s${index}`, store }))
  const { toggles } = await ready({ drivers: { store: storeDriver }, providers })
  await toggles.features.enable('a')
  await toggles.featuresIn('s2').enable('b')
  expect(stores.map(({ features }) => [...features.keys()])).toEqual([[], ['a'], ['b']])
  await expect(toggles.featuresIn('s0').enable('c')).rejects.toMatchObject({ code: 'STORE_READ_ONLY' })
})

test('the repository option takes the writes even behind another store', async () => {
  const repository = new MemoryFeatureRepository()
  const providers = [{ driver: 'store', store: new BespokeRepository() }, { driver: 'repository' }]
  const { features } = await ready({ repository, drivers: { store: storeDriver }, providers })
  await features.add('a')
  expect(await repository.findByName('a')).toMatchObject({ name: 'a' })
})

test('a chain without a store says so when it is written to', () => {
  expect(() => open({ providers: [{ driver: 'local' }] }).toggles.features).toThrow(
    /No provider stores features/,
  )
})

test.each([
  [
    { providers: [{ driver: 'sesion' }] },
    'UNKNOWN_DRIVER',
    /"session"\? Known: local, conditional, querystring/,
  ],
  [{ providers: [{ driver: 'knex' }] }, 'UNKNOWN_DRIVER', /@togglery\/store-knex/],
  [{ providers: [{ driver: 'querystring', apikey: 'x' }] }, 'UNKNOWN_OPTION', /"apiKey"\? Known: activeKey/],
  [{ providers: [{ driver: 'querystring', apiKey: 5 }] }, 'INVALID_CONFIGURATION', /"apiKey".*string/],
  [
    { providers: [{ driver: 'local' }, { driver: 'local' }] },
    'INVALID_CONFIGURATION',
    /Give one of them a "name"/,
  ],
  [{ providers: ['local'] }, 'INVALID_CONFIGURATION', /providers\[0\]/],
  [{ provider: [] }, 'UNKNOWN_OPTION', /Did you mean "providers"/],
  [{ cache: { tll: 1 } }, 'UNKNOWN_OPTION', /Known: enabled, ttl, poll, snapshot/],
  [{ cache: { ttl: NaN } }, 'INVALID_CONFIGURATION', /"cache.ttl" must be a number of seconds/],
  [{ cache: { snapshot: 'file' } }, 'INVALID_CONFIGURATION', /snapshotFile\(path\)/],
  [{ timeZone: 'Mars/Olympus' }, 'INVALID_CONFIGURATION', /IANA/],
  [{ repository: { all() {} } }, 'INVALID_CONFIGURATION', /findByName/],
  [{ toggles: new Map() }, 'INVALID_CONFIGURATION', /"toggles"/],
  [{ plugins: [{ name: 'p' }] }, 'INVALID_CONFIGURATION', /register/],
  [{ policies: { a: class {} } }, 'INVALID_CONFIGURATION', /isActive/],
  [{ drivers: { local: () => ({}) } }, 'INVALID_CONFIGURATION', /resolve\(\) and names\(\)/],
])('%j is refused with the way out', (options, code, message) => {
  const error = thrownBy(() => createToggleApi(options))
  expect(error).toBeInstanceOf(ConfigurationError)
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) })
})

test('a Featurable model holds grants', async () => {
  const { toggles, features } = await ready()
  class Model {
    constructor(public id) {}
  }
  class Team extends Featurable(Model, { type: 'team', toggles }) {}
  await features.add('a')
  await features.enableFor('a', new Team(1))
  expect([
    new Team('1').hasFeature('a'),
    new Team(2).hasFeature('a'),
    toggles.isActive('a', { user_id: 1 }),
  ]).toEqual([true, false, false])
  expect(toggles.isActive('a', { entities: [new Team(2), new Team(1)] })).toBe(true)
})

test('fakeToggles answers at once, with values, variants and functions', () => {
  const toggles = fakeToggles({
    a: 'on',
    b: { variant: 'green', value: 0 },
    c: ({ role }) => role === 'staff',
  })
  expect(toggles.getActiveToggles({ role: 'staff' })).toEqual(['a', 'b', 'c'])
  expect(toggles.variant('b')).toEqual({ name: 'green', value: 0 })
  toggles.set('a', false)
  expect(toggles.getActiveToggles()).toEqual(['b'])
})
