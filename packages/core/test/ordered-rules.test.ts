import { describeRules, LIMITS, MemoryFeatureRepository } from '@togglery/core'
import { fakeToggles } from '@togglery/core/testing'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { BespokeRepository, ready, thrownBy, user } from './support.js'

const UPLOAD_LIMIT = {
  enabled: true,
  variants: [
    { name: 'none', weight: 0, value: 0 },
    { name: 'low', weight: 1, value: 10 },
    { name: 'high', weight: 0, value: 100 },
  ],
  rules: [
    { when: { custom: { suspended: true } }, serve: 'off' },
    { when: { user_roles: ['staff'] }, serve: { variant: 'high' } },
    {
      when: { custom: { plan: 'pro' } },
      serve: {
        split: [
          { variant: 'low', weight: 1 },
          { variant: 'high', weight: 1 },
        ],
      },
    },
  ],
  offVariant: 'none',
}

async function setUp(options?) {
  const opened = await ready(options)
  await opened.features.create('limit', UPLOAD_LIMIT)
  return opened
}

test('the first rule that holds serves, and with none the weights decide', async () => {
  const { toggles } = await setUp()
  const contexts = [{ user_id: 1 }, {}, { role: 'staff', plan: 'pro' }, { role: 'staff', suspended: true }]
  expect(contexts.map((context) => toggles.value('limit', 5, context))).toEqual([10, 10, 100, 0])
  expect(contexts.map((context) => toggles.scope({ context }).value('limit', 5))).toEqual([10, 10, 100, 0])
  expect([toggles.isActive('limit', contexts[3]), toggles.variant('limit', contexts[3])]).toEqual([
    false,
    undefined,
  ])
  const high = Array.from({ length: 1000 }, (_, user_id) =>
    toggles.value('limit', 5, { user_id, plan: 'pro' }),
  ).filter((value) => value === 100)
  expect(high.length).toSatisfy((count) => count > 450 && count < 550)
})

test('value gives the off variant while the toggle is off, and else the fallback', async () => {
  const { toggles, features } = await setUp()
  await features.kill('limit')
  expect([toggles.value('limit', 5), toggles.explain('limit').offVariant]).toEqual([
    0,
    { name: 'none', value: 0 },
  ])
  await features.update('limit', { offVariant: null })
  await features.enable('plain')
  await features.create('unvalued', { enabled: true, variants: [{ name: 'a', weight: 1 }] })
  expect(['limit', 'plain', 'unvalued', 'unknown'].map((name) => toggles.value(name, 5))).toEqual([
    5, 5, 5, 5,
  ])
})

test.each([false, 0, '', null])('the value %j comes back as it is', async (value) => {
  const { toggles, features } = await ready()
  await features.create('a', { enabled: true, variants: [{ name: 'a', weight: 1, value }] })
  expect(toggles.value('a', undefined)).toBe(value)
})

test('a value of another type than the fallback warns once', async () => {
  const { toggles, logs } = await setUp()
  expect([toggles.value('limit', null), logs]).toEqual([10, []])
  expect([toggles.value('limit', 'five'), toggles.value('limit', 'five')]).toEqual([10, 10])
  expect(logs).toEqual([expect.stringContaining('fallback of the type string')])
})

test('a grant holder is never served off, and the later rules apply', async () => {
  const { toggles, features } = await setUp()
  await features.enableFor('limit', user(7))
  const context = { user_id: 7, suspended: true, role: 'staff' }
  expect(toggles.value('limit', 5, context)).toBe(100)
  expect(toggles.explain('limit', context)).toMatchObject({
    cause: 'grant',
    orderedRules: [{ index: 1, served: true }],
  })
})

test('explain says which rule served', async () => {
  const { toggles } = await setUp()
  expect(toggles.explain('limit', { role: 'staff' })).toMatchObject({
    reason:
      '"limit" is on, with the variant "high", because its rule 2 serves the variant "high" when the role is "staff" (role is "staff").',
    orderedRules: [
      { index: 0, served: false, rules: [{ path: 'rules[0].when.custom.suspended' }] },
      { index: 1, served: true },
    ],
  })
  expect(toggles.explain('limit', { suspended: true }).reason).toMatch(
    /off because its rule 1 serves off when suspended is true/,
  )
  expect(toggles.explain('limit').orderedRules.map(({ served }) => served)).toEqual([false, false, false])
  expect(describeRules(UPLOAD_LIMIT.rules)).toEqual([
    'when suspended is true: off',
    'when the role is "staff": the variant "high"',
    'when plan is "pro": a split of 50% "low", 50% "high"',
  ])
})

test('users whom a rule serves stay out of the experiment', async () => {
  const { toggles, features } = await setUp()
  await features.update('limit', {
    goal: 'buy',
    rules: [{ when: { user_ids: [4] }, serve: 'on' }, ...UPLOAD_LIMIT.rules],
  })
  for (const context of [
    { user_id: 1 },
    { user_id: 2, role: 'staff' },
    { user_id: 3, plan: 'pro' },
    { user_id: 4, role: 'staff' },
  ])
    toggles.value('limit', 5, context)
  const [{ variants }] = await toggles.analytics.experiment('limit')
  expect(variants.map(({ units }) => units)).toEqual([2])
})

describe('requires', () => {
  const HIGH = { name: 'limit', variant: 'high' }

  test('can ask for a variant, in conditions and in rules, and follows a rename', async () => {
    const { toggles, features } = await setUp()
    await features.enable('video', { requires: [HIGH] })
    await features.create('banner', {
      enabled: true,
      rules: [{ when: { requires: [{ ...HIGH, variant: ['none', 'high'] }] }, serve: 'off' }],
    })
    await features.rename('limit', 'quota')
    const answers = (context) => ['video', 'banner'].map((name) => toggles.isActive(name, context))
    expect([{ role: 'staff' }, {}, { suspended: true }].map(answers)).toEqual([
      [true, false],
      [false, true],
      [false, true],
    ])
    expect(toggles.explain('video').reason).toContain(
      'needs that "quota" serves "high", but that serves "low"',
    )
    await expect(features.remove('quota')).rejects.toMatchObject({ code: 'FEATURE_IN_USE' })
  })

  test('is refused for a variant that does not exist, and keeps one from being removed', async () => {
    const { features } = await setUp()
    await expect(features.enable('video', { requires: [{ ...HIGH, variant: 'hgh' }] })).rejects.toThrow(
      /Did you mean "high"/,
    )
    await features.enable('video', { requires: [HIGH] })
    await expect(
      features.update('limit', { rules: [], variants: UPLOAD_LIMIT.variants.slice(0, 2) }),
    ).rejects.toThrow(/required by "video"/)
    await expect(
      features.update('limit', { rules: [{ when: { requires: ['video'] }, serve: 'on' }] }),
    ).rejects.toThrow(/cycle/)
  })

  test('in a rule awaits an async conditional, and is off when that fails', async () => {
    const { toggles, features } = await setUp()
    toggles.setConditional('paid', async ({ user_id }) => user_id ?? JSON.parse('{'))
    await features.update('limit', { rules: [{ when: { requires: ['paid'] }, serve: { variant: 'high' } }] })
    const scopes = [1, 0, undefined].map((user_id) => toggles.scope({ context: { user_id } }))
    await Promise.all(scopes.map((scope) => scope.settle()))
    expect(scopes.map((scope) => scope.value('limit', 5))).toEqual([100, 10, 0])
  })

  test('of variants, 40 deep and two wide, is answered', async () => {
    const { toggles, features } = await ready()
    const variants = ['a', 'b'].map((name) => ({ name, weight: 1 }))
    const asks = (index, variant) => ({
      when: { requires: [{ name: `f${index - 1}`, variant }] },
      serve: { variant },
    })
    await features.import(
      Array.from({ length: 40 }, (_, index) => ({
        name: `f${index}`,
        enabled: true,
        variants,
        rules: index ? [asks(index, 'b'), asks(index, 'a')] : [],
      })),
    )
    expect(toggles.variant('f39').name).toBe('a')
  })
})

test.each([
  [{ rules: [{ when: {}, serve: { variant: 'hgh' } }] }, 'rules[0].serve.variant', /Did you mean "high"/],
  [{ variants: UPLOAD_LIMIT.variants.slice(0, 2) }, 'rules[1].serve.variant', /change what is served/],
  [{ offVariant: 'zero' }, 'offVariant', /Known: none, low, high/],
  [{ rules: [{ when: {}, serve: 'high' }] }, 'rules[0].serve', /"variant": "name"/],
  [{ rules: [{ serve: 'on' }] }, 'rules[0].when', /expected an object/],
  [{ rules: [{ when: { role: 'a' }, serve: 'on' }] }, 'rules[0].when.role', /user_roles/],
  [
    { rules: [{ when: {}, serve: { split: [{ variant: 'low', weight: 0 }] } }] },
    'rules[0].serve.split',
    /above 0/,
  ],
  [
    { rules: [{ when: {}, serve: { split: [{ variant: 'low', weight: 1 }], hash: 'unleahs' } }] },
    'rules[0].serve.hash',
    /"unleash"/,
  ],
  [{ conditions: { rules: [] } }, 'rules', /unknown condition/],
])('%j is refused with its path and the remedy', async (patch, path, message) => {
  const { toggles, features } = await setUp()
  const refusal = { path, message: expect.stringMatching(message) }
  await expect(features.update('limit', patch)).rejects.toMatchObject(refusal)
  await expect(features.import([{ name: 'limit', ...patch }])).rejects.toMatchObject(refusal)
  expect(thrownBy(() => toggles.preview('limit', patch))).toMatchObject(refusal)
})

test('more rules than the limit are refused by name', async () => {
  const rules = Array(LIMITS.rules + 1).fill({ when: {}, serve: 'on' })
  await expect((await setUp()).features.update('limit', { rules })).rejects.toThrow(
    /limit is 200 ordered rules/,
  )
})

describe.each([MemoryFeatureRepository, BespokeRepository])('in a %o', (Repository) => {
  test('rules are kept where a release that does not know them finds the feature broken', async () => {
    const repository = new Repository()
    const { toggles, features } = await setUp({ repository })
    const changes = []
    toggles.on('change', ({ entry }) => changes.push(entry))
    await features.enable('limit', { rollout: 100 })
    expect((await repository.findByName('limit')).conditions).toEqual({ rollout: 100, ordered_rules: true })
    const later = await ready({ repository })
    const seen = [
      await features.get('limit'),
      ...(await features.all()),
      later.features.loaded('limit').feature,
      (await features.history())[0].after,
      changes[0].after,
      ...(await features.export()),
    ]
    for (const { conditions, rules } of seen)
      expect([conditions, rules]).toEqual([{ rollout: 100 }, UPLOAD_LIMIT.rules])
  })

  test('an undo, and the import of an earlier export, take rules away again', async () => {
    const { features } = await ready({ repository: new Repository() })
    await features.create('limit', { variants: UPLOAD_LIMIT.variants })
    const exported = await features.export()
    const added = () => features.update('limit', UPLOAD_LIMIT)
    for (const undo of [({ revision }) => features.revert(revision), () => features.import(exported)]) {
      await undo(await added())
      expect(Object.keys(await features.get('limit'))).toEqual(expect.not.arrayContaining(['rules']))
      expect((await features.get('limit')).offVariant).toBeUndefined()
    }
    await added()
    expect(await features.import([{ name: 'limit', enabled: true }])).toEqual([])
  })
})

describe('a tester', () => {
  const providers = [{ driver: 'querystring', sticky: true }, { driver: 'session' }, { driver: 'repository' }]

  test('picks a variant in the URL, which switches the toggle on, sticks, and is no exposure', async () => {
    const { toggles, features } = await setUp({ providers })
    await features.update('limit', { goal: 'buy' })
    await features.rename('limit', 'f:v1')
    const [session, onOverride, context] = [{}, vi.fn(), { user_id: 7, suspended: true }]
    expect(
      toggles.scope({ query: 'feature_variant=f:v1:high', session, onOverride, context }).value('f:v1', 5),
    ).toBe(100)
    expect(
      toggles.scope({ session: JSON.parse(JSON.stringify(session)), context }).variant('f:v1').name,
    ).toBe('high')
    expect([onOverride.mock.calls.length, session['feature-toggles']]).toEqual([1, { 'f:v1': true }])
    expect((await toggles.analytics.experiment('f:v1'))[0].variants.map(({ units }) => units)).toEqual([0])
  })

  test('who names a variant that does not exist gets the usual one, and the log says so', async () => {
    const { toggles, logs } = await setUp({ providers })
    expect(toggles.scope({ query: 'feature_variant=limit:huge' }).value('limit', 5)).toBe(10)
    expect(logs).toEqual([expect.stringContaining('"huge"')])
  })

  test('picks one for the session, until it is cleared', async () => {
    const session = {}
    const scope = (await setUp({ providers })).toggles.scope({ session })
    expect(scope.value('limit', 5)).toBe(10)
    scope.setSessionVariant('limit', 'high')
    expect(scope.value('limit', 5)).toBe(100)
    expect(() => scope.setSessionVariant('limit', 'hgh')).toThrow(/Did you mean "high"/)
    scope.clearSessionToggle('limit')
    expect([scope.value('limit', 5), session]).toEqual([10, {}])
  })
})

test('the fakes give values', () => {
  const fake = fakeToggles({ limit: { value: 10 }, button: { variant: 'green', value: '#0a0' }, off: false })
  expect(['limit', 'button', 'off'].map((name) => fake.value(name, null))).toEqual([10, '#0a0', null])
})

test('a fake that is given a bare value is off, and says how to give one', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  expect(fakeToggles({ limit: 100 }).value('limit', 5)).toBe(5)
  expect(warn.mock.calls.join()).toContain('{ value: 100 }')
})

test('setRollout keeps the other conditions and the buckets', async () => {
  const { features, logs } = await ready()
  await features.create('a', {
    conditions: { user_roles: ['staff'], rollout: { percentage: 5, by: 'org', seed: 's' } },
  })
  expect(await features.setRollout('a', 50)).toMatchObject({
    enabled: true,
    conditions: { user_roles: ['staff'], rollout: { percentage: 50, by: 'org', seed: 's' } },
  })
  await expect(features.setRollout('a', 101)).rejects.toThrow(/from 0 to 100/)
  expect([(await features.setRollout('new', 1)).conditions, logs]).toEqual([{ rollout: 1 }, []])
  await features.enable('nested', { any: [{ user_roles: ['staff'] }, { rollout: 25 }] })
  expect((await features.setRollout('nested', 50)).conditions).toEqual({
    any: [{ user_roles: ['staff'] }, { rollout: 50 }],
  })
  await features.enable('two', { any: [{ rollout: 5 }, { rollout: 25 }] })
  await features.setRollout('two', 50)
  expect(logs).toEqual([expect.stringContaining('several rollouts')])
  const inheriting = await ready({ defaultConditions: { rollout: { percentage: 20, by: 'org' } } })
  expect((await inheriting.features.setRollout('a', 50)).conditions).toEqual({
    rollout: { percentage: 50, by: 'org' },
  })
})

test('a feature whose conditions are broken still gives its off variant', async () => {
  const repository = new BespokeRepository()
  await repository.save({ name: 'limit', ...UPLOAD_LIMIT, conditions: { later_key: 1 } })
  expect((await ready({ repository })).toggles.value('limit', 5)).toBe(0)
})

test('a date that opens or closes a window is a change event, in a rule too', async () => {
  vi.useFakeTimers({ now: Date.parse('2026-01-01T00:00Z') })
  onTestFinished(() => vi.useRealTimers())
  const { toggles, features } = await ready({ cache: { poll: 0, ttl: 0 }, analytics: false })
  await features.enable('sale', { start_date: '2026-01-01 00:10', end_date: '2026-01-01 00:30' })
  await features.create('night', {
    enabled: true,
    rules: [{ when: { start_date: '2026-01-01 00:20' }, serve: 'off' }],
  })
  await features.create('unused', { conditions: { start_date: '2026-01-01 00:10' } })
  const events = []
  toggles.on('change', ({ name, action }) =>
    events.push([new Date().getUTCMinutes(), action, name, toggles.isActive(name)]),
  )
  await vi.advanceTimersByTimeAsync(3_600_000)
  expect(events).toEqual([
    [10, 'window', 'sale', true],
    [20, 'window', 'night', false],
    [30, 'window', 'sale', false],
  ])
  expect(vi.getTimerCount()).toBe(0)
})
