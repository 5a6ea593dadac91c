import { FeatureNotFoundError, MemoryFeatureRepository } from '@togglery/core'
import { describe, expect, test, vi } from 'vitest'
import { fixture, open, ready, thrownBy, user } from './support.js'

const NAMES = [
  'Example',
  'Example Off',
  'new_checkout',
  'my.feature',
  'Été',
  'a&b=c',
  'constructor',
  '__proto__',
  'x+y',
  '100%',
]

test.each(fixture('provider-chain.json').cases)(
  'the chain answers as feature-toggle does, case %#',
  (reference) => {
    const { toggles } = open({ providers: reference.providers, toggles: reference.local })
    for (const [name, value] of Object.entries(reference.conditional))
      toggles.setConditional(name, () => value)
    const scope = toggles.scope({ query: reference.query, session: { 'feature-toggles': reference.session } })
    expect(NAMES.filter((name) => scope.isActive(name))).toEqual(reference.active)
    expect(scope.getActiveToggles().sort()).toEqual(reference.active.toSorted())
    expect(Object.entries(JSON.parse(scope.activeTogglesToJson())).sort()).toEqual(
      Object.entries(reference.json).sort(),
    )
  },
)

test('absent asks the next provider, and off stops the chain', async () => {
  const { toggles, features } = await ready({ toggles: { a: true, b: true } })
  expect(toggles.isActive('a')).toBe(true)
  await features.add('a')
  expect([toggles.isActive('a'), toggles.isActive('b'), toggles.isActive('c')]).toEqual([false, true, false])
  toggles.setConditional('a', () => 'yes')
  expect(toggles.isActive('a')).toBe(true)
  expect(toggles.explain('a').trace).toEqual([
    { provider: 'conditional', active: true },
    { provider: 'repository', active: false },
    { provider: 'local', active: true },
  ])
  expect(features.isEnabled('a')).toBe(false)
})

test.each(['toString', 'constructor', '__proto__', 'hasOwnProperty'])(
  '%s is an ordinary name',
  async (name) => {
    const { toggles, features } = await ready()
    expect(toggles.isActive(name)).toBe(false)
    await features.enable(name)
    expect(toggles.isActive(name)).toBe(true)
    expect(toggles.activeTogglesToJson()).toBe(`{"${name}":{"name":"${name}","is_active":true}}`)
  },
)

test('is() compares with a status in any spelling', () => {
  const { toggles } = open({ toggles: { on: 1, off: 0 } })
  expect([
    toggles.is('on'),
    toggles.is('on', 'off'),
    toggles.is('off', 'off'),
    toggles.is('none', 0),
  ]).toEqual([true, false, true, true])
  expect([toggles.isInactive('on'), toggles.isInactive('off')]).toEqual([false, true])
})

test('the JSON of active toggles is {} when there are none, and cannot end a script', () => {
  expect(open().toggles.activeTogglesToJson()).toBe('{}')
  const name = '</script><!--\u2028&'
  const json = open({ toggles: { [name]: true } }).toggles.activeTogglesToJson()
  expect(json).not.toMatch(/[<>&\u2028]/)
  expect(JSON.parse(json)[name]).toEqual({ name, is_active: true })
})

test('a local key with undefined defines the toggle, and an unknown word warns once', async () => {
  const { toggles, logs } = await ready({ toggles: { unset: undefined, typo: 'ture' } })
  await toggles.refresh()
  expect(toggles.getToggles()).toEqual(
    new Map([
      ['unset', false],
      ['typo', false],
    ]),
  )
  expect(logs).toEqual([expect.stringMatching(/^warn: .*"typo".*"ture"/)])
})

test('refresh reads the local values again', async () => {
  const values = { a: 'off' }
  const { toggles } = await ready({ toggles: values })
  expect(toggles.isActive('a')).toBe(false)
  values.a = 'on'
  await toggles.provider('local').refresh()
  expect(toggles.isActive('a')).toBe(true)
})

test('provider(name) answers for that provider alone, and an unknown name lists the chain', async () => {
  const { toggles, features } = await ready({ toggles: { a: true, b: true } })
  await features.add('a')
  expect(toggles.provider('local').isActive('a')).toBe(true)
  expect(toggles.provider('repository').isActive('b')).toBe(false)
  expect(toggles.provider('repository').getToggles()).toEqual(new Map([['a', false]]))
  const error = thrownBy(() => toggles.provider('locl'))
  expect(error).toMatchObject({
    code: 'UNKNOWN_PROVIDER',
    message: expect.stringMatching(/"local".*conditional, repository/),
  })
})

describe('strict', () => {
  test('a check of an unknown name throws, with the near miss', async () => {
    const { toggles } = await ready({ strict: true, toggles: { new_checkout: false } })
    expect(toggles.isActive('new_checkout')).toBe(false)
    for (let again = 0; again < 2; again++)
      expect(() => toggles.isActive('new_chekout')).toThrow(FeatureNotFoundError)
    expect(() => toggles.scope().variant('new_chekout')).toThrow(/Did you mean "new_checkout"/)
    expect(toggles.explain('new_chekout').cause).toBe('undefined')
  })

  test('names from a request, and unknown prerequisites, never throw', async () => {
    const providers = [{ driver: 'querystring' }, { driver: 'repository' }]
    const { toggles, features } = await ready({ strict: true, providers })
    await features.enable('a', { requires: ['missing'] })
    expect(toggles.scope({ query: 'feature=made_up' }).getActiveToggles()).toEqual(['made_up'])
    expect(toggles.isActive('a')).toBe(false)
  })
})

describe('a custom provider', () => {
  const withProvider = (provider) =>
    open({
      drivers: { mine: () => ({ names: () => ['a'], ...provider }) },
      providers: [{ driver: 'mine' }, { driver: 'local' }],
      toggles: { a: true },
    })

  test('is asked at each check, with the context and the scope', () => {
    const resolve = vi.fn((_name, context) => context.answer)
    const { toggles } = withProvider({ resolve })
    expect([false, undefined, false].map((answer) => toggles.isActive('a', { answer }))).toEqual([
      false,
      true,
      false,
    ])
    toggles.scope({ query: '?x=1', request: 'the request' }).isActive('a')
    const [, , scope] = resolve.mock.lastCall
    expect([scope.query.get('x'), scope.request]).toEqual(['1', 'the request'])
  })

  test.each([
    ['throws', () => JSON.parse('{')],
    ['answers with a promise', async () => true],
  ])('that %s is off, and does not pass the question on', (_fault, resolve) => {
    const { toggles, errors } = withProvider({ resolve })
    expect(toggles.isActive('a')).toBe(false)
    expect(errors).toEqual([
      expect.objectContaining({ code: 'CHECK_FAILED', message: expect.stringContaining('"mine"') }),
    ])
    expect(toggles.explain('a')).toMatchObject({ provider: 'mine', cause: 'error' })
  })

  test('is refreshed at ready() and refresh(), and closed with the API', async () => {
    const provider = { resolve: () => undefined, refresh: vi.fn(), close: vi.fn() }
    const { toggles } = withProvider(provider)
    await toggles.ready()
    await toggles.refresh('mine')
    await toggles.refresh('local')
    await toggles.close()
    expect([provider.refresh.mock.calls.length, provider.close.mock.calls.length]).toEqual([2, 1])
  })
})

describe('setProviders', () => {
  test('reorders at once, and keeps conditionals and stored features', async () => {
    const { toggles, features } = await ready({ toggles: { a: false } })
    toggles.setConditional('b', () => true)
    await features.enable('a')
    expect(toggles.isActive('a')).toBe(true)
    void toggles.setProviders([{ driver: 'local' }])
    expect(toggles.getToggles()).toEqual(new Map([['a', false]]))
    await toggles.setProviders([{ driver: 'repository' }, { driver: 'conditional' }])
    expect(toggles.getActiveToggles()).toEqual(['a', 'b'])
    await toggles.features.disable('a')
    expect(toggles.isActive('a')).toBe(false)
  })

  test('refuses a bad list, and keeps the old chain', () => {
    const { toggles } = open({ toggles: { a: true } })
    expect(() => toggles.setProviders([{ driver: 'session' }, { driver: 'nope' }])).toThrow(/Unknown driver/)
    expect(toggles.isActive('a')).toBe(true)
  })
})

describe('events', () => {
  test('a change is told once checks follow it, and a listener that throws harms nothing', async () => {
    const { toggles, features, codes } = await ready()
    const seen = []
    toggles.on('change', () => JSON.parse('{'))
    const stop = toggles.on('change', ({ name, action, entry }) =>
      seen.push([name, action, entry.actor, toggles.isActive(name)]),
    )
    await features.enable('a', undefined, { actor: 'ops' })
    stop()
    await features.disable('a')
    expect(seen).toEqual([['a', 'enable', 'ops', true]])
    expect(codes()).toEqual(['LISTENER_FAILED', 'LISTENER_FAILED'])
  })

  test('evaluation tells of every check while someone listens, and not of listings', async () => {
    const { toggles } = await ready({ toggles: { a: true } })
    toggles.isActive('a')
    const seen = []
    const stop = toggles.on('evaluation', ({ name, active, provider }) => seen.push([name, active, provider]))
    toggles.isActive('a')
    toggles.scope().isActive('b')
    toggles.getToggles()
    toggles.explain('a')
    stop()
    toggles.isActive('a')
    expect(seen).toEqual([
      ['a', true, 'local'],
      ['b', false, undefined],
    ])
  })

  test('a listener that checks a toggle does not hear of its own check', () => {
    const { toggles } = open()
    const listener = vi.fn(() => toggles.isActive('log checks'))
    toggles.on('evaluation', listener)
    toggles.isActive('a')
    expect(listener).toHaveBeenCalledOnce()
  })

  test('a misspelt event is refused', () => {
    expect(() => open().toggles.on('chnage', () => {})).toThrow(/Did you mean "change"/)
  })
})

test('a check does not touch the store or the container', async () => {
  const repository = new MemoryFeatureRepository()
  const { toggles, features } = await ready({ repository, cache: { poll: 0 } })
  await features.enable('a', { rollout: 50, start_date: '2020-01-01' })
  await features.enableFor('a', user(1))
  await toggles.refresh()
  const spies = [
    vi.spyOn(toggles.container, 'get'),
    vi.spyOn(repository, 'findByName'),
    vi.spyOn(repository.journal, 'head'),
  ]
  expect([
    toggles.isActive('a', { user_id: 1 }),
    toggles.scope().isActive('a'),
    toggles.isActive('b'),
  ]).toEqual([true, false, false])
  for (const spy of spies) expect(spy).not.toHaveBeenCalled()
})
