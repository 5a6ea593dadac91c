import fc from 'fast-check'
import { expect, it } from 'vitest'
import { ROUTE, twoStores, warningsOf } from './support/environments.js'

const USERS = Array.from({ length: 60 }, (_, id) => ({
  user_id: id,
  org: id * 7,
  role: id % 3 ? 'user' : 'staff',
}))

const weights = fc.tuple(fc.integer({ min: 1, max: 9 }), fc.nat(9), fc.nat(9))
const named = (key) => weights.map((list) => list.map((weight, at) => ({ [key]: 'abc'[at], weight })))
const buckets = { by: fc.constantFrom('user_id', 'org'), seed: fc.constantFrom('s', 't') }
const rollout = fc.record(
  { percentage: fc.constantFrom(30, 60, 100), ...buckets },
  { requiredKeys: ['percentage'] },
)
const split = fc.record({ split: named('variant'), ...buckets }, { requiredKeys: ['split'] })
const rule = fc.record({
  when: fc.constantFrom({ user_roles: ['staff'] }, { rollout: 40 }, {}),
  serve: fc.oneof(fc.constantFrom('on', 'off', { variant: 'c' }), split),
})
const edit = fc.record({
  enabled: fc.constantFrom(true, true, false),
  conditions: fc.oneof(
    fc.record({ rollout }, { requiredKeys: [] }),
    rollout.map((one) => ({ any: [{ rollout: one }] })),
  ),
  variants: named('name'),
  rules: fc.array(rule, { maxLength: 2 }),
  offVariant: fc.constantFrom(null, 'a'),
  goal: fc.constantFrom(null, 'buy'),
})
const history = (minLength) =>
  fc.record({
    seed: fc.constantFrom('one', 'one', 'two'),
    edits: fc.array(edit, { minLength, maxLength: 3 }),
  })

it('whatever two stores have been through, a promotion leaves no difference, and the same users have each feature', async () => {
  const cases = fc.sample(fc.tuple(history(1), history(0)), { seed: 19, numRuns: 150 })
  const names = cases.map((_, at) => `f${at}`)
  const { project, staging, production } = await twoStores('', { logger: { warn() {}, error() {} } })
  for (const [side, { features }] of [staging, production].entries()) {
    for (let step = 0; step < 3; step++) {
      const edits = cases.flatMap((both, at) => {
        const { seed, edits } = both[side]
        return edits[step] ? [{ name: names[at], seed, ...edits[step] }] : []
      })
      await features.import(edits)
    }
  }
  const answers = (toggles, name) => USERS.map((user) => toggles.isActive(name, user))
  const variants = (toggles, name) => USERS.map((user) => toggles.variant(name, user)?.name)

  const result = await project.run('promote', ...names, ...ROUTE, '--yes')
  expect(result.code, result.stderr).toBe(0)
  expect(warningsOf(result).join()).toContain('drawn anew')
  const { differences, notes } = await project.json('diff', 'staging', 'production')
  expect(differences).toEqual([])
  await production.refresh()
  const placedAlike = names.filter((name) => !notes.some((note) => note.startsWith(`"${name}"`)))
  expect(placedAlike.length).toBeGreaterThan(75)
  for (const name of names) expect(answers(production, name), name).toEqual(answers(staging, name))
  for (const name of placedAlike) expect(variants(production, name), name).toEqual(variants(staging, name))
})
