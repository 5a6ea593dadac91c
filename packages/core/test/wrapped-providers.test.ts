import { MemoryFeatureRepository } from '@togglery/core'
import { expect, test } from 'vitest'
import { open, ready, wrapping } from './support.js'

async function setUp(features, ...wrapper) {
  const repository = new MemoryFeatureRepository()
  for (const feature of features) await repository.save({ enabled: true, ...feature })
  const opened = open(wrapping(repository, ...wrapper))
  await opened.toggles.ready()
  return { ...opened, repository }
}

const only = (name) => [{ name, weight: 1 }]

test('a wrapped store gives its variants, also to an override, and follows changes', async () => {
  const { toggles, repository } = await setUp([{ name: 'a', variants: only('one') }], undefined, [
    { driver: 'querystring' },
  ])
  const variants = () => [toggles.variant('a').name, toggles.scope({ query: 'feature=a' }).variant('a').name]
  expect(variants()).toEqual(['one', 'one'])
  await (await ready({ repository })).features.update('a', { variants: only('two') })
  await expect.poll(variants).toEqual(['two', 'two'])
})

test.each([
  ['is broken', [{ name: 'base', conditions: { rollout: 'half' } }]],
  ['leads round in a cycle', [{ name: 'base', conditions: { requires: ['top'] } }]],
])('not even "not" turns a feature on whose prerequisite %s', async (_how, others) => {
  const { toggles, codes } = await setUp([
    { name: 'top', conditions: { not: { requires: ['base'] } } },
    ...others,
  ])
  expect(toggles.isActive('top')).toBe(false)
  expect(codes()).toContain('CHECK_FAILED')
})

test('prerequisites go through the whole chain, async conditionals too', async () => {
  const { toggles } = await setUp([{ name: 'chat', conditions: { not: { requires: ['banned'] } } }])
  toggles.setConditional('banned', async ({ user_id }) => user_id === 1)
  expect(toggles.isActive('chat', { user_id: 2 })).toBe(false)
  expect(await Promise.all([1, 2].map((user_id) => toggles.isActiveAsync('chat', { user_id })))).toEqual([
    false,
    true,
  ])
})

test('a wrapper may add to the context, and have the last word', async () => {
  const conditions = { custom: { region: 'eu' }, rollout: { percentage: 100, by: 'region' } }
  const { toggles } = await setUp(
    [{ name: 'a', conditions, variants: only('one') }],
    (inner, name, context, scope) =>
      inner.resolve(name, { ...context, region: 'eu' }, scope) && !context.blocked,
  )
  expect(toggles.explain('a')).toMatchObject({
    active: true,
    cause: 'conditions',
    variant: { name: 'one' },
    rules: [{ holds: true }, { holds: true }],
  })
  expect(toggles.explain('a', { blocked: true })).toMatchObject({ active: false, cause: 'provider' })
})

test("under a wrapper that renames, a feature still finds its own store's prerequisites", async () => {
  const { toggles } = await setUp(
    [{ name: 'top', conditions: { requires: ['base'] } }, { name: 'base' }],
    (inner, name, ...rest) => (name.startsWith('shop.') ? inner.resolve(name.slice(5), ...rest) : undefined),
  )
  expect([toggles.isActive('shop.top'), toggles.isActive('base')]).toEqual([true, false])
})

test('an experiment counts conversions by the unit that a wrapper adds, and a preview sees its patch', async () => {
  const repository = new MemoryFeatureRepository()
  const addOrg = (inner, name, context, scope) => inner.resolve(name, { ...context, org: 'acme' }, scope)
  const { toggles, features } = await ready({ repository, ...wrapping(repository, addOrg) })
  const conditions = { rollout: { percentage: 100, by: 'org' } }
  await features.create('a', { enabled: true, conditions, goal: 'buy', variants: only('one') })
  toggles.variant('a')
  toggles.track('buy')
  expect((await toggles.analytics.experiment('a'))[0].variants).toMatchObject([{ units: 1, conversions: 1 }])
  expect(toggles.preview('a', { enabled: false }).isActive('a')).toBe(false)
})
