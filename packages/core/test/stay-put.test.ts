import { MemoryFeatureRepository } from '@togglery/core'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { ready } from './support.js'

const USERS = Array.from({ length: 4000 }, (_, id) => ({ user_id: id, org_id: id % 200 }))
const weighted = (weights) => Object.entries(weights).map(([name, weight]) => ({ name, weight }))
const split = (weights, more?) => ({
  split: Object.entries(weights).map(([variant, weight]) => ({ variant, weight })),
  ...more,
})
const assigned = (toggles) => USERS.map((context) => toggles.variant('a', context)?.name)
const moved = (before, after) =>
  before.filter((name, index) => name && after[index] && name !== after[index]).length / USERS.length

async function setUp(fields) {
  const repository = new MemoryFeatureRepository()
  const opened = await ready({ repository })
  await opened.features.create('a', { enabled: true, variants: weighted({ x: 50, y: 50 }), ...fields })
  /** The share of users whose variant the change moves. */
  const movedBy = async (change) => {
    const before = assigned(opened.toggles)
    await (typeof change === 'function' ? change() : opened.features.update('a', change))
    return moved(before, assigned(opened.toggles))
  }
  return { ...opened, repository, movedBy }
}

test('50:50 to 51:50 moves about one user in two hundred', async () => {
  const { movedBy } = await setUp({})
  expect(await movedBy({ variants: weighted({ x: 51, y: 50 }) })).toSatisfy(
    (share) => share > 0.002 && share < 0.008,
  )
})

test.each([
  { x: 50, y: 50 },
  { y: 1, x: 1 },
  { z: 0, x: 7, y: 7 },
])('1:1 to %j moves no one', async (weights) => {
  const { movedBy } = await setUp({ variants: weighted({ x: 1, y: 1 }) })
  expect(await movedBy({ variants: weighted(weights) })).toBe(0)
})

test('a change that the plain formula follows as well stores nothing more', async () => {
  const { features } = await setUp({})
  expect(await features.update('a', { variants: weighted({ x: 60, y: 40 }) })).not.toHaveProperty(
    'assignment',
  )
})

test.each([
  ['weights', (weights) => ({ variants: weighted(weights) })],
  [
    "a rule's split",
    (weights) => ({
      variants: weighted({ w: 1, x: 1, y: 1, z: 1 }),
      rules: [{ when: {}, serve: split(weights) }],
    }),
  ],
])(
  'through any changes of %s, users only leave a variant that shrinks, for one that grows',
  async (_what, fieldsFor) => {
    const weights = fc
      .dictionary(fc.constantFrom('w', 'x', 'y', 'z'), fc.constantFrom(0, 1, 2, 3, 50, 999_999), {
        noNullPrototype: true,
      })
      .filter((given) => Object.values(given).some(Boolean))
    const shareOf = (given, name) => (given[name] ?? 0) / Object.values(given).reduce((a, b) => a + b)
    const property = fc.asyncProperty(fc.array(weights, { minLength: 5 }), async (steps) => {
      const { toggles, features, repository } = await setUp(fieldsFor(steps[0]))
      let before = assigned(toggles)
      for (const [index, step] of steps.slice(1).entries()) {
        await features.update('a', fieldsFor(step))
        const after = assigned(toggles)
        const growth = (name) => shareOf(step, name) - shareOf(steps[index], name)
        expect(
          before.filter(
            (from, user) => from !== after[user] && !(growth(from) < 0 && growth(after[user]) > 0),
          ),
        ).toEqual([])
        for (const name of 'wxyz')
          expect(
            Math.abs(after.filter((given) => given === name).length / USERS.length - shareOf(step, name)),
          ).toBeLessThan(0.035)
        before = after
      }
      const elsewhere = await ready()
      await elsewhere.features.import(await features.export())
      for (const other of [elsewhere, await ready({ repository })])
        expect(moved(before, assigned(other.toggles))).toBe(0)
    })
    await fc.assert(property, { seed: 16, numRuns: 25 })
  },
)

test.each([
  { rollout: 100 },
  {},
  { rollout: 80 },
  { any: [{ rollout: 100 }, { rollout: { percentage: 50, by: 'org_id', seed: 's' } }] },
])('finishing a rollout by organisation with %j moves no one', async (conditions) => {
  const { movedBy } = await setUp({ conditions: { rollout: { percentage: 50, by: 'org_id', seed: 's' } } })
  expect(await movedBy({ conditions })).toBe(0)
  expect(await movedBy({ conditions: { custom: { org_id: { gte: 0 } } } })).toBe(0)
})

test.each([{ by: 'org_id' }, { seed: 'again' }])(
  'a rollout that newly sets %j draws anew',
  async (bucketing) => {
    const { movedBy } = await setUp({})
    expect(await movedBy({ conditions: { rollout: { percentage: 100, ...bucketing } } })).toBeGreaterThan(0.4)
  },
)

test('an undo gives everyone their variant back, and a preview shows what a write will do', async () => {
  const { toggles, features, movedBy } = await setUp({ variants: weighted({ x: 1, y: 1, z: 1 }) })
  const patch = { variants: weighted({ x: 5, z: 2 }) }
  const previewed = USERS.slice(0, 200).map(
    (context) => toggles.preview('a', patch, context).variant('a').name,
  )
  const undone = await movedBy(async () => {
    const { revision } = await features.update('a', patch)
    expect(assigned(toggles).slice(0, 200)).toEqual(previewed)
    await features.revert(revision)
  })
  expect(undone).toBe(0)
})

test('a split keeps its users when its rule is moved, or edited along with its weights', async () => {
  const other = { when: { user_ids: ['nobody'] }, serve: split({ x: 1, y: 9 }) }
  const { movedBy } = await setUp({
    rules: [{ when: { rollout: 100 }, serve: split({ x: 1, y: 1 }) }, other],
  })
  expect(await movedBy({ rules: [other, { when: { rollout: 100 }, serve: split({ x: 3, y: 3 }) }] })).toBe(0)
  expect(await movedBy({ rules: [other, { when: {}, serve: split({ x: 5, y: 5 }) }] })).toBe(0)
})

test("a split by another system's hash follows that system in an import, and stays put in an edit", async () => {
  const rulesFor = (weights) => [{ when: {}, serve: split(weights, { hash: 'unleash' }) }]
  const { toggles, features, movedBy } = await setUp({ rules: rulesFor({ x: 1, y: 1 }) })
  expect(await movedBy({ rules: rulesFor({ x: 500, y: 500 }) })).toBe(0)
  await features.import([{ name: 'a', rules: rulesFor({ x: 500, y: 500 }) }])
  expect(assigned(toggles)).toEqual(assigned((await setUp({ rules: rulesFor({ x: 500, y: 500 }) })).toggles))
})

test('weights that were changed behind its back are followed', async () => {
  const { features, repository, toggles } = await setUp({ variants: weighted({ x: 1, y: 1 }) })
  await repository.save({
    ...(await features.update('a', { variants: weighted({ x: 2, y: 1 }) })),
    variants: weighted({ z: 1 }),
  })
  await toggles.refresh()
  expect(new Set(assigned(toggles))).toEqual(new Set(['z']))
})

test('without an id, the first variant that has a weight is served', async () => {
  const { toggles } = await setUp({ variants: weighted({ retired: 0, x: 1, y: 1 }) })
  expect(toggles.variant('a').name).toBe('x')
})

test('a split keeps its users when it is widened while another is added above it', async () => {
  const { features, movedBy } = await setUp({
    rules: [{ when: { custom: { org_id: { gte: 9 } } }, serve: split({ x: 1, y: 1 }) }],
  })
  await features.update('a', {
    rules: [{ when: { custom: { org_id: { gte: 9 } } }, serve: split({ x: 5, y: 5 }) }],
  })
  const rules = [
    { when: { user_roles: ['staff'] }, serve: split({ x: 1, y: 3 }) },
    { when: { custom: { org_id: { gte: 8 } } }, serve: split({ x: 5, y: 5 }) },
  ]
  expect(await movedBy({ rules })).toBeLessThanOrEqual(1 / 200)
})

test('splitting guests too moves no user who has an id', async () => {
  const { features, movedBy } = await setUp({})
  await features.update('a', { variants: weighted({ x: 1, y: 1 }) })
  expect(await movedBy({ conditions: { rollout: { percentage: 100, by: ['user_id', 'visitor_id'] } } })).toBe(
    0,
  )
})
