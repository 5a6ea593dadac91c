import fc from 'fast-check'
import { expect, test } from 'vitest'
import { finishHash, startHash } from '../src/rules/murmur.js'
import { murmur } from './reference.js'
import { ready } from './support.js'

const IDS = Array.from({ length: 20_000 }, (_, index) => `user-${index}`)
const inside = (toggles, name) => new Set(IDS.filter((user_id) => toggles.isActive(name, { user_id })))

test('the hash equals an independent MurmurHash3 on any text, wherever it is paused', () => {
  const halves = fc.string({ unit: fc.constantFrom('\ud83d', '\ude42', 'a', '\0') })
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'grapheme' }), fc.string(), halves)
  const property = fc.property(text, text, fc.constantFrom(0, 86028157), (prefix, id, seed) => {
    expect(finishHash(startHash(`${prefix}:`, seed), id) >>> 0).toBe(murmur(`${prefix}:${id}`, seed))
  })
  fc.assert(property, { seed: 1, numRuns: 3000 })
})

test.each([
  ['gr1', 123, 72],
  ['groupX', '999', 24],
  ['gr1', 'josé', 17],
])('%s:%s is in bucket %i, as with Unleash', async (name, user_id, whole) => {
  const { toggles, features } = await ready()
  await features.enable(name, { rollout: whole })
  const [{ bucket }] = toggles.explain(name, { user_id }).rules
  expect(Math.floor(bucket)).toBe(whole)
  for (const [rollout, active] of [
    [whole, false],
    [bucket, false],
    [bucket + 0.001, true],
    [whole + 1, true],
  ]) {
    await features.enable(name, { rollout })
    expect(toggles.isActive(name, { user_id })).toBe(active)
  }
})

test.each([
  ['gr1', 123n, '96'],
  ['groupX', 999, '60'],
])('%s:%s gets variant %s of 100, as with Unleash', async (name, user_id, variant) => {
  const { toggles, features } = await ready()
  await features.enable(name)
  await features.update(name, {
    variants: Array.from({ length: 100 }, (_, index) => ({ name: `${index + 1}`, weight: 1 })),
  })
  expect([toggles.variant(name, { user_id }).name, toggles.variant(name).name]).toEqual([variant, '1'])
})

test('raising a percentage drops no one, and each share is near its percentage', async () => {
  const { toggles, features } = await ready()
  let before = new Set()
  for (const rollout of [0, 0.5, 1, 24.999, 25, 60, 100]) {
    await features.enable('a', { rollout })
    const now = inside(toggles, 'a')
    expect([...before].filter((id) => !now.has(id))).toEqual([])
    expect(Math.abs((100 * now.size) / IDS.length - rollout)).toBeLessThanOrEqual(
      rollout < 2 ? rollout / 3 : 1,
    )
    before = now
  }
})

test('features pick independent users, unless they share a seed', async () => {
  const { toggles, features } = await ready()
  await features.enable('a', { rollout: 50 })
  await features.enable('b', { rollout: 50 })
  await features.enable('c', { rollout: { percentage: 50, seed: 'a' } })
  const [a, b, c] = ['a', 'b', 'c'].map((name) => inside(toggles, name))
  expect([...a].filter((id) => b.has(id)).length / IDS.length).toBeCloseTo(0.25, 1)
  expect(c).toEqual(a)
})

test('a rollout by organisation gives all of its users one answer and one variant', async () => {
  const { toggles, features } = await ready()
  await features.enable('a', { rollout: { percentage: 50, by: 'org' } })
  await features.update('a', {
    variants: [
      { name: 'x', weight: 1 },
      { name: 'y', weight: 1 },
    ],
  })
  const seenIn = (org) => [
    ...new Set(IDS.slice(0, 20).map((user_id) => toggles.variant('a', { org, user_id })?.name)),
  ]
  const seen = IDS.slice(0, 40).map(seenIn)
  expect(seen.every((variants) => variants.length === 1)).toBe(true)
  expect(new Set(seen.flat())).toEqual(new Set(['x', 'y', undefined]))
})

test.each([false, 0, '', null, { list: [1] }])(
  'the variant value %j comes back as it is, also under an override',
  async (value) => {
    const { toggles, features } = await ready({
      providers: [{ driver: 'querystring' }, { driver: 'repository' }],
    })
    await features.add('a')
    await features.update('a', {
      variants: [
        { name: 'never', weight: 0 },
        { name: 'v', weight: 1, value },
      ],
    })
    expect(toggles.variant('a', { user_id: 1 })).toBeUndefined()
    const variant = toggles.scope({ query: 'feature=a', context: { user_id: 1 } }).variant('a')
    expect(variant).toEqual({ name: 'v', value })
    expect(Object.isFrozen(variant.value)).toBe(true)
  },
)
