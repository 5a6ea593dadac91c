import { describeConditions, InvalidConditionsError, validateConditions } from '@togglery/core'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { BespokeRepository, ready, thrownBy, user } from './support.js'

async function holds(conditions, contexts, options = {}) {
  const { toggles, features } = await ready(options)
  await features.enable('a', conditions)
  return contexts.map((context) => toggles.isActive('a', context))
}

test.each([
  [
    { user_roles: ['staff'] },
    [{ role: 'staff' }, { role: ['x', 'staff'] }],
    [{}, { role: 'Staff' }, { role: [] }],
  ],
  [
    { user_ids: [7, '0'] },
    [{ user_id: '7' }, { userId: 7n }, { user_id: 0 }],
    [{}, { user_id: '07' }, { user_id: [7] }],
  ],
  [
    { custom: { plan: 'pro', n: 0 } },
    [{ plan: 'pro', n: 0 }],
    [{ plan: 'pro' }, { plan: 'pro', n: '0' }, { plan: 'pro', n: false }],
  ],
  [{ custom: { a: { in: [1, 'b'] } } }, [{ a: 1 }, { a: 'b' }], [{ a: '1' }, {}]],
  [
    { custom: { age: { gte: 18, lt: '65' } } },
    [{ age: 18 }, { age: '64.5' }],
    [{ age: 65 }, { age: '0x20' }, { age: [20] }, {}],
  ],
  [
    { custom: { n: { lte: 1 } } },
    [{ n: 0 }, { n: '-1e3' }],
    [{ n: null }, { n: '' }, { n: false }, { n: NaN }],
  ],
  [
    { custom: { mail: { ends_with: ['@a.test', '@b.test'] } } },
    [{ mail: 'x@b.test' }],
    [{ mail: 'x@b.test.c' }, { mail: 5 }],
  ],
  [{ custom: { s: { starts_with: 'a', contains: 'c' } } }, [{ s: 'abc' }], [{ s: 'cba' }, { s: 'ab' }]],
  [
    { custom: { v: { semver: '>=2.1.0 <3.0.0' } } },
    [{ v: '2.10.0+b' }, { v: '3.0.0-rc.1' }],
    [{ v: '2.1.0-rc.1' }, { v: '2.5' }, { v: '02.5.0' }],
  ],
  [{ custom: { constructor: { in: ['x'] } } }, [{ constructor: 'x' }], [{}]],
  [JSON.parse('{"custom":{"__proto__":"x"}}'), [JSON.parse('{"__proto__":"x"}')], [{}]],
  [
    { any: [{ user_ids: [1] }, { user_roles: ['staff'] }] },
    [{ user_id: 1 }, { role: 'staff' }],
    [{ user_id: 2 }],
  ],
  [{ not: { user_ids: [1] } }, [{ user_id: 2 }, {}], [{ user_id: 1 }]],
  [{ rollout: 100 }, [{}], []],
  [{ rollout: 99.999 }, [{ user_id: 1 }], [{}, { user_id: null }]],
])('%j holds for whom it should', async (conditions, inside, outside) => {
  expect(await holds(conditions, [...inside, ...outside])).toEqual([
    ...inside.map(() => true),
    ...outside.map(() => false),
  ])
})

test.each(['environments', 'user_roles', 'user_ids', 'requires', 'any', 'all'])(
  'an empty %s matches no one',
  async (key) => {
    expect(await holds({ [key]: [] }, [{}, { user_id: 1, role: 'staff' }])).toEqual([false, false])
  },
)

test('the environment is the option, else NODE_ENV, else development', async () => {
  onTestFinished(() => void vi.unstubAllEnvs())
  vi.stubEnv('NODE_ENV', 'staging')
  expect(await holds({ environments: ['staging'] }, [{}])).toEqual([true])
  expect(await holds({ environments: ['staging'] }, [{}], { environment: 'production' })).toEqual([false])
  vi.stubEnv('NODE_ENV', undefined)
  expect(await holds({ environments: ['development'] }, [{}])).toEqual([true])
})

test('default conditions apply key by key, and a feature that they require is spared', async () => {
  const defaultConditions = { user_roles: ['staff'], requires: ['master'] }
  const { toggles, features } = await ready({ defaultConditions })
  await features.enable('master')
  await features.enable('plain')
  await features.enable('own', { user_roles: ['beta'] })
  expect(toggles.getActiveToggles({ role: 'staff' })).toEqual(['master', 'plain'])
  expect(toggles.getActiveToggles({ role: ['staff', 'beta'] })).toEqual(['master', 'plain', 'own'])
  await expect(features.rename('master', 'x')).rejects.toMatchObject({ code: 'FEATURE_IN_USE' })
})

describe.each(['UTC', 'Asia/Tokyo'])('on a machine in %s', (machineZone) => {
  test.each([
    ['start_date', '2025-12-31', 'UTC', '2025-12-31T00:00Z'],
    ['end_date', '2025-12-31', 'UTC', '2026-01-01T00:00Z'],
    ['end_date', '2025-12-31 17:00', 'Asia/Kolkata', '2025-12-31T11:30Z'],
    ['start_date', '2025-12-31T17:00:00.5-03:30', 'Asia/Tokyo', '2025-12-31T20:30:00.500Z'],
    ['end_date', '2025-03-09', 'America/New_York', '2025-03-10T04:00Z'],
    ['end_date', '2025-11-02', 'America/New_York', '2025-11-03T05:00Z'],
    ['start_date', '2025-03-09 02:30', 'America/New_York', '2025-03-09T07:30Z'],
    ['start_date', '2025-11-02 01:30', 'America/New_York', '2025-11-02T05:30Z'],
    ['start_date', '2025-10-26 02:30', 'Europe/Rome', '2025-10-26T00:30Z'],
    ['start_date', '2025-09-07', 'America/Santiago', '2025-09-07T04:00Z'],
    ['start_date', '2025-10-05 03:00', 'Australia/Lord_Howe', '2025-10-04T16:00Z'],
  ])('%s %s in %s flips at %s, with no write', async (key, text, timeZone, instant) => {
    onTestFinished(() => void vi.unstubAllEnvs())
    vi.stubEnv('TZ', machineZone)
    let now = Date.parse(instant) - 1
    const { toggles, features } = await ready({ timeZone, clock: () => now })
    await features.enable('a', { [key]: text })
    expect(toggles.isActive('a')).toBe(key === 'end_date')
    now++
    expect(toggles.isActive('a')).toBe(key === 'start_date')
  })
})

const nested = (depth) => (depth === 1 ? {} : { not: nested(depth - 1) })
const circular = { any: [] }
circular.any.push(circular, circular)
const repeated = (depth) => (depth === 0 ? {} : { any: Array(50).fill(repeated(depth - 1)) })

test.each([
  ['user_role', /Did you mean "user_roles"/, { user_role: ['a'] }],
  ['startDate', /Did you mean "start_date"/, { startDate: '2025-01-01' }],
  ['plan', /go under "custom"/, { plan: 'pro' }],
  ['user_roles', /Write \["admin"\]/, { user_roles: 'admin' }],
  ['user_roles', /not undefined/, { user_roles: undefined }],
  ['any[1].custom.age.gtee', /Did you mean "gte"/, { any: [{}, { custom: { age: { gtee: 1 } } }] }],
  ['custom["a b"]', /"in"/, { custom: { 'a b': [1] } }],
  ['custom.v.semver', />=2.1.0/, { custom: { v: { semver: '^2' } } }],
  ['custom.n.gt', /number/, { custom: { n: { gt: 'many' } } }],
  ['custom.n', /no operator/, { custom: { n: {} } }],
  ['end_date', /ambiguous/, { end_date: '01/02/2025' }],
  ['end_date', /not a date that exists/, { end_date: '2025-02-30' }],
  ['rollout', /0 to 100/, { rollout: 101 }],
  ['rollout', /0.001/, { rollout: 0.0004 }],
  ['rollout.percentage', /0 to 100/, { rollout: { by: 'org' } }],
  ['user_ids[0]', /as text/, { user_ids: [2 ** 60] }],
  ['', /expected an object/, []],
  ['', /1 MiB/, { custom: { a: 'é'.repeat(600_000) } }],
  ['', /1 MiB/, repeated(12)],
  [Array(16).fill('not').join('.'), /limit of 16/, nested(17)],
  [Array(16).fill('any[0]').join('.'), /limit of 16/, circular],
])('a fault at "%s" is refused with %s', (path, message, conditions) => {
  const error = thrownBy(() => validateConditions(conditions))
  expect(error).toBeInstanceOf(InvalidConditionsError)
  expect(error).toMatchObject({ code: 'INVALID_CONDITIONS', path, message: expect.stringMatching(message) })
})

test('bigint ids and Dates are stored as text, and 16 levels are allowed', () => {
  expect(validateConditions({ user_ids: [2n ** 60n], end_date: new Date(0) })).toEqual({
    user_ids: ['1152921504606846976'],
    end_date: '1970-01-01T00:00:00.000Z',
  })
  expect(validateConditions(nested(16))).toEqual(nested(16))
})

describe('what is stored behind our back', () => {
  async function stored(features) {
    const repository = new BespokeRepository()
    for (const feature of features) await repository.save({ enabled: true, ...feature })
    return ready({ repository, toggles: { broken: true } })
  }

  test.each([
    { conditions: { from_the_future: 1 } },
    { conditions: '{oops' },
    { variants: 5 },
    { enabled: 'no' },
  ])('%j turns that one feature off, is reported once, and can be mended', async (fault) => {
    const { toggles, features, codes } = await stored([{ name: 'broken', ...fault }, { name: 'fine' }])
    await features.enableFor('broken', user(1))
    await toggles.refresh()
    expect(toggles.getActiveToggles({ user_id: 1 })).toEqual(['fine'])
    expect([toggles.explain('broken').cause, codes()]).toEqual(['broken', ['BROKEN_FEATURE']])
    await features.update('broken', { enabled: true, conditions: {}, variants: [] })
    expect(toggles.isActive('broken')).toBe(true)
  })

  test('"not" lets no one in through a prerequisite that is broken, or that failed at start-up', async () => {
    const { toggles } = await stored([
      { name: 'banned', conditions: { from_the_future: 1 } },
      { name: 'chat', conditions: { not: { requires: ['banned'] } } },
      { name: 'mail', conditions: { not: { requires: ['eager'] } } },
    ])
    toggles.setConditional('eager', () => JSON.parse('{'), { defer: false })
    expect([toggles.isActive('chat'), toggles.isActive('mail'), toggles.explain('eager').cause]).toEqual([
      false,
      false,
      'error',
    ])
  })

  test('a cycle is off for all that hang on it, in any order of checks', async () => {
    const { toggles, errors } = await stored([
      { name: 'a', conditions: { not: { requires: ['b'] } } },
      { name: 'b', conditions: { not: { requires: ['a'] } } },
      { name: 'c', conditions: { not: { requires: ['a'] } } },
      { name: 'fine' },
    ])
    expect(['a', 'b', 'c'].map((name) => toggles.isActive(name))).toEqual([false, false, false])
    expect(toggles.getActiveToggles()).toEqual(['fine', 'broken'])
    expect(errors[0].message).toMatch(/cycle/)
  })

  test('a chain beyond the limit is off from that step on, in single and bulk checks alike', async () => {
    const chain = Array.from({ length: 300 }, (_, step) => ({
      name: `f${step}`,
      conditions: step ? { requires: [`f${step - 1}`] } : {},
    }))
    const { toggles } = await stored(chain)
    const expected = chain.slice(0, 65).map(({ name }) => name)
    expect(chain.map(({ name }) => name).filter((name) => toggles.isActive(name))).toEqual(expected)
    expect(toggles.getActiveToggles()).toEqual([...expected, 'broken'])
  })
})

test('each prerequisite is evaluated once, however many ways lead to it, and chains are bounded on write', async () => {
  const { toggles, features } = await ready()
  const bottom = vi.fn(() => true)
  toggles.setConditional('a0', bottom).setConditional('b0', () => true)
  for (let level = 1; level <= 64; level++) {
    for (const side of 'ab')
      await features.enable(side + level, { requires: [`a${level - 1}`, `b${level - 1}`] })
  }
  expect([toggles.isActive('a64'), toggles.explain('b64').active]).toEqual([true, true])
  expect(bottom).toHaveBeenCalledTimes(2)
  await expect(features.enable('a65', { requires: ['a64'] })).rejects.toThrow(/limit of 64/)
  await expect(features.enable('a0', { requires: ['below'] })).rejects.toThrow(/limit of 64/)
})

test('a context whose getter throws is off, and reported', async () => {
  const { toggles, features, codes } = await ready()
  await features.enable('a', { not: { custom: { plan: 'free' } } })
  const context = Object.defineProperty({}, 'plan', { enumerable: true, get: () => JSON.parse('{') })
  expect([
    toggles.isActive('a', context),
    toggles.isActive('a', context),
    toggles.explain('a', context).cause,
  ]).toEqual([false, false, 'error'])
  const scope = toggles.scope({ context: { user_id: 1 } })
  expect([scope.isActive('a', context), scope.isActiveFor('a', { toEntity: () => JSON.parse('{') })]).toEqual(
    [false, true],
  )
  expect(new Set(codes())).toEqual(new Set(['CHECK_FAILED']))
})

describe('explain', () => {
  test('names the rule that failed, with expected and actual values, as data and as a sentence', async () => {
    const { toggles, features } = await ready()
    await features.enable('a', { user_roles: ['staff'], all: [{ custom: { age: { gte: 18 } } }] })
    const explanation = toggles.explain('a', { role: 'staff', age: 17n })
    expect(explanation).toMatchObject({ active: false, provider: 'repository', cause: 'conditions' })
    expect(explanation.rules).toMatchObject([
      { path: 'user_roles', holds: true, expected: ['staff'], actual: 'staff' },
      { path: 'all[0].custom.age.gte', holds: false, expected: 18, actual: '17' },
    ])
    expect(explanation.reason).toBe('"a" is off because it needs that age is at least 18, but age is 17.')
  })

  test('tells killed, granted, disabled and enabled apart', async () => {
    const { toggles, features } = await ready()
    const causes = []
    const look = (user_id) => causes.push(toggles.explain('a', { user_id }).cause)
    look(1)
    await features.add('a')
    await features.enableFor('a', user(1))
    look(1)
    look(2)
    await features.enable('a')
    look(2)
    await features.kill('a')
    look(1)
    expect(causes).toEqual(['undefined', 'grant', 'disabled', 'enabled', 'killed'])
  })
})

test.each([
  [{}, 'for everyone'],
  [
    { user_roles: ['a', 'b'], rollout: { percentage: 5, by: 'org' } },
    'when the role is "a" or "b" and org is in the 5% rollout',
  ],
  [
    { any: [{ user_ids: [1] }, { requires: ['x'], end_date: '2025-01-31' }] },
    'when (the user is 1 or (it is 2025-01-31 or earlier and "x" is on))',
  ],
  [{ not: { custom: { mail: { ends_with: '.test' } } } }, 'when not (mail ends with ".test")'],
  [{ user_ids: [...Array(100).keys()] }, 'when the user is 0, 1, 2, 3, 4, 5, 6, 7 or 92 more'],
  [{ rollout: 'half' }, expect.stringMatching(/^for no one: Invalid conditions at rollout/)],
])('%j is put into words', (conditions, words) => {
  expect(describeConditions(conditions)).toEqual(words)
})
