import { describeConditions, LIMITS, validateConditions } from '@togglery/core'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { ready, thrownBy } from './support.js'

async function withRule(conditions, options?) {
  const opened = await ready(options)
  await opened.features.enable('a', conditions)
  return { ...opened, check: (context) => opened.toggles.isActive('a', context) }
}

const NEW_YEAR = Date.parse('2026-01-01T00:00Z')

test.each([
  [{ is: 42 }, [42, '42', 42n, [1, '42']], [41, '042', '42.0', '', true, [[42]], {}]],
  [{ is: ['contractors', 'temps'] }, ['temps', ['staff', 'contractors']], ['Temps', [], 'contractors,temps']],
  [{ is: '361543889154473984' }, [361543889154473984n], ['361543889154473985']],
  [{ is: true }, [true, 1, '1', 'yes', 'TRUE', [0, 1]], [false, 0, 2, 'no', 'enabled']],
  [{ is: false }, [false, 0, 'off', ''], [true, 'maybe']],
  [{ is: 'true' }, [true, 'true'], [false, 'yes']],
  [{ is: [] }, [], ['', 0, []]],
  [{ is: 'Éva', ignore_case: true }, ['éva', ['ÉVA']], ['eva']],
  [{ ends_with: '@example.com', ignore_case: true }, ['Al@Example.COM'], ['al@example.org']],
  [
    { version: '>=2.1 <3' },
    ['v2.2.0', '2.2', 2.2, '2.2.0.431', '2.10', ' 2.1 ', '2.1.0+7', '2.4.1 (881)', '3.0.0-rc.1'],
    ['2', '2.0.9', '2.1.0-rc.1', '3', 17, 'latest', '', '2.x'],
  ],
  [{ version: '17' }, [17, '17.0', '17.4.1', '17.1-beta'], ['16.9', '170', '17.0-beta']],
  [{ version: '>2.1 || <=1.x' }, ['2.2', '1.9.9'], ['2.1.5', '2.0']],
  [{ version: '>=1.0.0-rc.2' }, ['1.0.0-rc.10', '1'], ['1.0.0-rc.1', '1.0.0-beta']],
  [
    { before: '2026-01-01' },
    [new Date(NEW_YEAR - 1), NEW_YEAR - 1, `${NEW_YEAR - 1}`, '2025-12-31', '2026-01-01T00:30+01:00'],
    [NEW_YEAR, '2026-01-01', new Date(NaN), 'yesterday', '', true, -Infinity],
  ],
  [
    { after: new Date(NEW_YEAR) },
    [BigInt(NEW_YEAR + 1), '2026-01-01 00:00:01'],
    [new Date(NEW_YEAR), '2026-02-30'],
  ],
  [{ matches: '^(dev|qa)-\\d+' }, ['qa-7.example'], ['QA-7', 'x-qa-7', 7]],
  [{ matches: 'qa-', ignore_case: true }, ['x-QA-7'], ['q-a']],
  [
    { ip_in: ['10.0.0.0/8', '192.0.2.7', '2001:db8::/32'] },
    ['10.1.2.3', '::ffff:10.1.2.3', '::ffff:c000:207', '2001:DB8::1'],
    ['11.0.0.1', '10.1', '010.0.0.1', '10.0.0.1:80', '::1', '::10.1.2.3x', 167772161],
  ],
  [{ ip_in: '::ffff:10.0.0.0/104' }, ['10.9.9.9'], ['11.0.0.0']],
  [{ exists: true }, [0, '', false, []], []],
  [
    { some: { starts_with: 'beta-', ends_with: '-eu' } },
    [['x', 'beta-1-eu'], 'beta-eu'],
    [['beta-1', 'x-eu'], [], 'x'],
  ],
  [{ some: { gte: 18 } }, [[3, '40']], [[3, null]]],
])('%o holds for what people mean, and never for a missing attribute', async (test, passing, failing) => {
  const { check, errors } = await withRule({ custom: { x: test } })
  expect(passing.filter((x) => !check({ x }))).toEqual([])
  expect([...failing, undefined, null].filter((x) => check({ x }))).toEqual([])
  expect(errors).toEqual([])
})

test('exists: false holds for a missing attribute alone', async () => {
  const { check } = await withRule({ custom: { x: { exists: false } } })
  expect([undefined, null, 0, ''].map((x) => check({ x }))).toEqual([true, true, false, false])
})

test("a date without an offset is in the API's time zone, on both sides", async () => {
  const { check } = await withRule(
    { custom: { x: { after: '2026-01-01 09:00' } } },
    { timeZone: 'Asia/Tokyo' },
  )
  expect([NEW_YEAR + 1, NEW_YEAR, '2026-01-01 09:01', '2026-01-01 08:59'].map((x) => check({ x }))).toEqual([
    true,
    false,
    true,
    false,
  ])
})

test('a pattern that makes other engines backtrack answers on a long text', async () => {
  const { check } = await withRule({ custom: { x: { matches: '^(a+)+$' } } })
  expect(['a'.repeat(100_000), `${'a'.repeat(100_000)}!`].map((x) => check({ x }))).toEqual([true, false])
})

test('an attribute of any shape fails no check, and can be explained', async () => {
  const tests = [
    { is: [1, true] },
    { version: '>1' },
    { after: '2020-01-01' },
    { matches: 'a' },
    { ip_in: '::/0' },
    { some: { contains: 'a', ignore_case: true } },
    { semver: '>1.0.0' },
    { in: ['a'] },
  ]
  const { toggles, errors } = await withRule({
    any: tests.map((test) => ({ custom: { 'x.y': test, never: 1 } })),
  })
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
    withBoxedValues: true,
  })
  const property = fc.property(
    fc.oneof(anything, fc.constant(Symbol()), fc.stringMatching(/^[\d.:a-f%v-]{0,20}$/)),
    (y) => {
      for (const context of [{ x: { y } }, { x: y }])
        expect(toggles.explain('a', context)).toMatchObject({
          cause: 'conditions',
          rules: [{ holds: false }],
        })
    },
  )
  fc.assert(property, { seed: 16, numRuns: 500 })
  expect(errors).toEqual([])
})

test('a name with dots reads the flat key if there is one, else the nested one', async () => {
  const { check } = await withRule({ custom: { 'org.plan': 'pro' } })
  const contexts = [
    { org: { plan: 'pro' } },
    { 'org.plan': 'pro' },
    { 'org.plan': 'free', org: { plan: 'pro' } },
    { org: null },
    { org: 'pro' },
  ]
  expect(contexts.map(check)).toEqual([true, true, false, false, false])
  expect((await withRule({ custom: { 'org.constructor.name': 'Object' } })).check({ org: {} })).toBe(false)
})

test('a rollout by several attributes takes the first that is present', async () => {
  const either = await withRule({ rollout: { percentage: 50, by: ['user_id', 'visitor.id'] } })
  const plain = await withRule({ rollout: 50 })
  for (let id = 0; id < 100; id++) {
    const expected = plain.check({ user_id: id })
    expect([
      either.check({ user_id: id, visitor: { id: 'v' } }),
      either.check({ user_id: null, visitor: { id } }),
    ]).toEqual([expected, expected])
  }
})

test.each([
  ['unleash', 'checkout', (bucket) => Math.floor(bucket) + 1, [63, 10, 30]],
  ['launchdarkly', 'checkout.salt', (bucket) => Math.round(bucket * 1000), [75969, 13985, 30193]],
  ['launchdarkly', '61', (bucket) => Math.round(bucket * 1000), [82978, 68619, 33474]],
  ['growthbook-1', 'checkout', (bucket) => bucket, [85, 77.9, 9.9]],
  ['growthbook-2', 'checkout', (bucket) => bucket, [78.57, 14.14, 54.14]],
  ['flagd', 'checkout', Math.floor, [44, 48, 78]],
  ['flagd-legacy', 'checkout', Math.floor, [88, 97, 43]],
])("the hash %s gives that system's buckets for the seed %s", async (hash, seed, scale, expected) => {
  const { toggles, check } = await withRule({ rollout: { percentage: 50, hash, seed } })
  const contexts = [7, 'alice', 'zoë'].map((user_id) => ({ user_id }))
  const buckets = contexts.map((context) => toggles.explain('a', context).rules[0].bucket)
  expect(buckets.map(scale)).toEqual(expected)
  expect(contexts.map(check)).toEqual(buckets.map((bucket) => bucket < 50))
})

test.each([
  ['checkoutUser;', 7, 32.506],
  ['checkout', 'zoë', 9.099],
])("the hash flipper gives Flipper's bucket for %s and %s", async (seed, user_id, bucket) => {
  const { toggles } = await withRule({ rollout: { percentage: 50, hash: 'flipper', seed } })
  expect(toggles.explain('a', { user_id }).rules[0].bucket).toBe(bucket)
})

describe('a strict rule', () => {
  test.each([
    [{ custom: { x: { in: [42] } } }, '42', 43, /"is"/],
    [{ custom: { x: '42' } }, 42, '43', /"is"/],
    [{ custom: { x: true } }, 'true', false, /"is"/],
    [{ custom: { x: 'pro' } }, 'Pro', 'pre', /ignore_case/],
    [{ custom: { x: { in: ['contractors'] } } }, ['staff', 'contractors'], ['staff'], /"is"/],
    [{ custom: { x: { ends_with: '@example.com' } } }, 'al@Example.com', 'al@example.org', /ignore_case/],
    [{ custom: { x: { starts_with: '4' } } }, 42, 52, /as text/],
    [{ custom: { x: { contains: 'beta' } } }, ['beta-1'], ['alpha'], /"some"/],
    [{ custom: { x: { gte: 18 } } }, [40], [4], /"some"/],
    [{ custom: { x: { semver: '>=2.1.0' } } }, 'v2.2.0', 'v2.0.0', /"version"/],
    [{ custom: { x: { after: '2020-01-01' } } }, NEW_YEAR / 1000, 0, /seconds/],
    [{ custom: { x: { ip_in: '10.0.0.0/8' } } }, '10.0.0.1, 10.0.0.2', '11.0.0.1', /one IP address/],
    [{ custom: { x: { is: 'abc' } } }, [{ id: 'abc' }], ['x'], /objects/],
    [{ custom: { x: 'abc' } }, { id: 'abc' }, 'x', /an object/],
    [{ custom: { x: { some: { gte: 100 } } } }, new Set([200]), [5], /an object/],
    [{ custom: { x: { matches: '^42' } } }, 4211, '5', /as text/],
    [{ user_roles: ['staff'] }, new Set(['staff']), 'guest', /role is an object/],
    [{ user_roles: ['staff'] }, ['Staff'], ['guest'], /role missed/],
  ])(
    '%j that misses %j only narrowly keeps its answer, and says so once',
    async (rule, near, far, remedy) => {
      const { toggles, check, logs } = await withRule({ not: rule })
      expect([check({ x: far, role: far }), check({}), logs]).toEqual([true, true, []])
      for (let turn = 0; turn < 2; turn++) expect(check({ x: near, role: near })).toBe(true)
      expect(logs).toEqual([expect.stringMatching(remedy)])
      expect(toggles.explain('a', { x: near, role: near }).reason).toMatch(remedy)
    },
  )
})

test.each([
  [{ matches: '(?<=a)b(' }, 'matches', /cannot be read.*lookaround/],
  [{ matches: /a/ }, 'matches', /as text/],
  [{ matches: 'a'.repeat(LIMITS.patternLength + 1) }, 'matches', /limit of 1000 characters/],
  [{ matches: '(abcdefgh){1000}' }, 'matches', /limit of 5000 steps/],
  [{ version: '^2.1' }, 'version', />=2.1 <3/],
  [{ version: '2.0-3.0' }, 'version', />=2.1 <3/],
  [{ version: '' }, 'version', /range of versions/],
  [{ ip_in: ['10.0.0.0/8', '10.0.0.0/33'] }, 'ip_in', /CIDR.*"10.0.0.0\/33"/],
  [{ before: '01/02/2026' }, 'before', /ambiguous/],
  [{ is: null }, 'is', /exists/],
  [{ is: 2 ** 60 }, 'is', /as text/],
  [{ exists: 'yes' }, 'exists', /true or false/],
  [{ some: { gtee: 1 } }, 'some.gtee', /Did you mean "gte"/],
  [{ some: { some: { is: 1 } } }, 'some.some', /inside itself/],
  [{ in: ['a'], ignore_case: true }, 'ignore_case', /beside one of is/],
])('%o is refused with its path and the remedy', (test, path, message) => {
  expect(thrownBy(() => validateConditions({ any: [{ custom: { x: test } }] }))).toMatchObject({
    path: `any[0].custom.x.${path}`,
    message: expect.stringMatching(message),
  })
})

test('the operators read as plain words', () => {
  const custom = {
    org: { is: [1, 2] },
    mail: { ends_with: '@a.org', ignore_case: true },
    tags: { some: { matches: '^b' } },
    trial: { exists: false },
  }
  expect(describeConditions({ custom, requires: [{ name: 'button', variant: 'green' }] })).toBe(
    'when org is 1 or 2 and mail ends with "@a.org" in any case and tags has a member that matches "^b" and trial is missing and "button" serves "green"',
  )
})

test.each([
  [{ custom: { mail: { ends_with: ['@example.com', ''] } } }, 'custom.mail.ends_with has an empty text'],
  [
    { all: [{ custom: { mail: { some: { contains: '' } } } }] },
    'all[0].custom.mail.some.contains has an empty text',
  ],
  [{ any: [{ user_roles: ['staff'] }, {}] }, 'any[1] is empty'],
])('%j is stored, with a warning that it lets everyone in', async (conditions, warning) => {
  const { features, logs } = await withRule(conditions)
  await features.kill('a')
  expect(logs).toEqual([expect.stringContaining(warning)])
})
