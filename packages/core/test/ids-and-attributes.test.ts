import { expect, test } from 'vitest'
import { ready } from './support.js'

const IDS = Array.from({ length: 200 }, (_, id) => id)

test('an id has one bucket and one variant as a number, text or bigint, in single and bulk checks', async () => {
  const { toggles, features } = await ready()
  await features.create('a', {
    enabled: true,
    conditions: { rollout: 50 },
    variants: ['x', 'y'].map((name) => ({ name, weight: 1 })),
  })
  const expected = IDS.map((user_id) => toggles.variant('a', { user_id })?.name)
  expect(new Set(expected)).toEqual(new Set(['x', 'y', undefined]))

  for (const spell of [Number, String, BigInt]) {
    for (const id of IDS) {
      const context = { user_id: spell(id) }
      const answers = [
        toggles.isActive('a', context),
        toggles.isActiveFor('a', { type: 'user', id: spell(id) }),
        toggles.getToggles(context).get('a'),
        toggles.scope({ context }).getActiveToggles().includes('a'),
      ]
      expect(answers).toEqual(answers.map(() => expected[id] !== undefined))
      expect(toggles.variant('a', context)?.name).toBe(expected[id])
    }
  }
})

test.each(['toString', 'constructor', '__proto__'])(
  'the attribute %s is missing until a context has it, in a rule and in a rollout',
  async (key) => {
    const { toggles, features, errors } = await ready()
    await features.enable('rule', { custom: { [key]: { contains: 'o' } } })
    await features.enable('rollout', { rollout: { percentage: 99.999, by: key } })
    expect(toggles.getActiveToggles({})).toEqual([])
    expect(toggles.scope({ context: {} }).getActiveToggles({ plan: 'pro' })).toEqual([])

    const context = { [key]: 'own' }
    const both = ['rollout', 'rule']
    expect(toggles.getActiveToggles(context).sort()).toEqual(both)
    expect(toggles.scope({ context }).getActiveToggles({ plan: 'pro' }).sort()).toEqual(both)
    expect(toggles.scope({ context: {} }).getActiveToggles(context).sort()).toEqual(both)
    expect(errors).toEqual([])
  },
)
