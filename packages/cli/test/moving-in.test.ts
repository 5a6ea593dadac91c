// The comparison with the vendors' own SDKs is in test/stacks/vendors.
import { crc32 } from 'node:zlib'
import { createToggleApi } from '@togglery/core'
import { describe, expect, it } from 'vitest'
import { systemOf, translate } from '../src/moving-in/systems.js'
import { Project } from './support/project.js'

async function moved(file, options = {}) {
  const result = await translate(systemOf(file), file, options)
  const toggles = createToggleApi({ analytics: false })
  await toggles.features.import(result.features)
  expect(await toggles.features.import(result.features)).toEqual([])
  const who = (name, ids = ['7', '8']) => ids.filter((user_id) => toggles.isActive(name, { user_id }))
  const reasons = Object.fromEntries(result.leftOut.map(({ name, reason }) => [name, reason]))
  return { ...result, toggles, who, reasons }
}

const has = (text) => expect.stringContaining(text)

describe('Unleash', () => {
  const constraints = [{ contextName: 'userId', operator: 'IN', values: ['7'] }]
  const strategy = { name: 'default', segments: [1] }
  const reply = {
    features: [{ name: 'a', enabled: true, strategies: [strategy] }],
    segments: [{ id: 1, constraints }],
  }
  const row = { featureName: 'a', environment: 'production' }
  const exported = {
    features: [{ name: 'a', description: 'Checkout' }],
    featureStrategies: [
      { ...row, ...strategy },
      { ...row, name: 'default', disabled: true },
    ],
    featureEnvironments: [{ ...row, enabled: true }],
    featureTags: [{ featureName: 'a', tagType: 'simple', tagValue: 'shop' }],
    segments: [{ id: 1, name: 'testers' }],
  }
  const state = {
    ...exported,
    featureStrategies: [
      { ...row, id: 'x', strategyName: 'default' },
      { ...row, environment: 'dev', strategyName: 'default' },
    ],
    featureStrategySegments: [{ featureStrategyId: 'x', segmentId: 1 }],
    segments: reply.segments,
  }

  it.each([
    ['a reply', reply, {}],
    [
      'a backup of Edge',
      [
        ['dev', { features: [] }],
        ['production', reply],
      ],
      { sourceEnvironment: 'production' },
    ],
    ['a delta', { events: [{ eventId: 1, type: 'hydration', ...reply }] }, {}],
    ['an export, with its segments', exported, { segments: { segments: reply.segments } }],
    ['an old state', state, { sourceEnvironment: 'production' }],
  ])('reads %s', async (_, file, options) => {
    expect((await moved(file, options)).who('a')).toEqual(['7'])
  })

  it('brings descriptions and tags', async () => {
    const { features } = await moved(exported, { segments: reply })
    expect(features[0]).toMatchObject({ description: 'Checkout', tags: ['shop'] })
  })

  it('says what a file lacks', async () => {
    expect((await moved(exported)).reasons).toEqual({ a: has('/api/client/features') })
    expect((await moved({ ...exported, featureStrategies: [] })).reasons).toEqual({ a: has('release plan') })
    await expect(moved(state)).rejects.toThrow('"production", "dev". Choose one with --source-environment')
    await expect(moved(state, { sourceEnvironment: 'prod' })).rejects.toThrow('no environment "prod"')
  })

  it('leaves out code and chance, and what depends on them', async () => {
    const features = [
      { name: 'code', enabled: true, strategies: [{ name: 'tenant' }] },
      {
        name: 'chance',
        enabled: true,
        strategies: [{ name: 'gradualRolloutRandom', parameters: { percentage: 5 } }],
      },
      { name: 'child', enabled: true, strategies: [], dependencies: [{ feature: 'code', enabled: false }] },
      { name: 'text', enabled: 'false', strategies: [] },
    ]
    expect((await moved({ features })).reasons).toEqual({
      code: has('"tenant" is code'),
      chance: has('by chance'),
      child: has('needs "code"'),
      text: has('not true or false'),
    })
  })
})

describe('LaunchDarkly', () => {
  const inSegment = { clauses: [{ op: 'segmentMatch', values: ['s'] }], variation: 0 }
  const production = {
    on: true,
    rules: [{ clauses: [], variation: 0, disabled: true }, inSegment],
    fallthrough: { variation: 1 },
  }
  const item = {
    key: 'a',
    tags: ['shop'],
    variations: [{ value: true }, { value: false }],
    environments: { production },
  }
  const segments = (more = {}) => ({ segments: { items: [{ key: 's', included: ['7'], ...more }] } })

  it("reads the REST API's list, and fixed values", async () => {
    expect((await moved({ items: [item], totalCount: 1 }, segments())).who('a')).toEqual(['7'])
    const { toggles } = await moved({ flagValues: { a: true, limit: 3 } })
    expect([toggles.isActive('a'), toggles.value('limit', 0)]).toEqual([true, 3])
  })

  it('says what a file lacks', async () => {
    await expect(moved({ items: [item], totalCount: 21 })).rejects.toThrow('1 of 21 flags')
    await expect(moved({ items: [{ ...item, environments: { production: { on: true } } }] })).rejects.toThrow(
      'summary=0',
    )
    expect((await moved({ items: [item] })).reasons.a).toContain('lacks the segment "s"')
    expect((await moved(item, segments({ rules: [{ clauses: [], weight: 5 }] }))).reasons.a).toContain('salt')
    expect((await moved(item, segments({ unbounded: true }))).reasons.a).toContain('big segment')
  })

  it('leaves out a cycle, and a pattern with lookaround', async () => {
    const flag = (more) => ({ on: true, variations: [true, false], fallthrough: { variation: 0 }, ...more })
    const clauses = [{ attribute: 'email', op: 'matches', values: ['^(?!test)'] }]
    const flags = {
      a: flag({ prerequisites: [{ key: 'a', variation: 0 }] }),
      b: flag({ rules: [{ clauses, variation: 1 }] }),
    }
    expect((await moved({ flags })).reasons).toEqual({ a: has('cycle'), b: has('lookaround') })
  })
})

it("reads GrowthBook's bare map, and refuses an encrypted payload", async () => {
  const rules = [{ condition: { id: '7', userId: 'u' }, force: true }]
  const { toggles, attributes, notes } = await moved({ a: { defaultValue: false, rules } })
  expect(attributes).toEqual(['own_userId', 'user_id'])
  expect(notes).toContainEqual(has('Pass it as "own_userId"'))
  expect(toggles.isActive('a', { user_id: 7, own_userId: 'u' })).toBe(true)
  await expect(moved({ features: {}, encryptedFeatures: 'a.b' })).rejects.toThrow('without encryption')
})

it("reads flagd's list, and leaves out arithmetic and evaluators without end", async () => {
  const flag = (key, targeting) => ({
    key,
    state: 'ENABLED',
    variants: { on: true, off: false },
    defaultVariant: 'on',
    targeting,
  })
  const flags = [
    flag('a', {}),
    flag('sum', { '>': [{ '+': [{ var: 'x' }, 1] }, 2] }),
    flag('loop', { $ref: 'x' }),
  ]
  const { who, reasons } = await moved({ flags, $evaluators: { x: { '!': { $ref: 'x' } } } })
  expect(who('a')).toEqual(['7', '8'])
  expect(reasons).toEqual({ sum: has('"+"'), loop: expect.any(String) })
})

describe('Flipper', () => {
  const file = (gates) => ({ version: 1, features: { checkout: { boolean: null, actors: [], ...gates } } })

  it.each([
    ['7', 'User;', 32_506],
    ['alice', '', 70_754],
    ['zoë', '', 9099],
  ])('puts %s in its bucket', async (id, actorPrefix, bucket) => {
    const at = async (share) =>
      (await moved(file({ percentage_of_actors: String(share / 1000) }), { actorPrefix })).who('checkout', [
        id,
      ])
    expect([await at(bucket - 0.5), await at(bucket + 0.5)]).toEqual([[], [id]])
  })

  it("admits the bucket that Ruby's floats admit", async () => {
    let id = 0
    while (crc32(`checkoutUser;${id}`) % 100_000 !== 2007) id++
    expect((await moved(file({ percentage_of_actors: '2.007' }))).who('checkout', [id])).toEqual([id])
  })

  it('grants to actors, and needs one even at 100%', async () => {
    const { toggles, who } = await moved(file({ actors: ['User;7', 'Admin::Team;3'] }))
    expect(who('checkout')).toEqual(['7'])
    expect(toggles.isActive('checkout', { entities: [{ type: 'team', id: 3 }] })).toBe(true)
    const everyone = await moved({ key: 'a', gates: [{ key: 'percentage_of_actors', value: '100' }] })
    expect(everyone.who('a', ['7', undefined])).toEqual(['7'])
  })

  it('asks what a group means', async () => {
    expect((await moved(file({ groups: ['admins'] }))).reasons.checkout).toContain('--group')
    const { who } = await moved(file({ groups: ['admins'] }), { group: ['admins={"user_ids":[8]}'] })
    expect(who('checkout')).toEqual(['8'])
  })

  const [age, plan] = [{ Property: ['age'] }, { Property: ['plan'] }]
  it.each([
    [{ All: [{ GreaterThanOrEqualTo: [age, 18] }, { Equal: [plan, 'pro'] }] }, [true, false, false]],
    [{ NotEqual: [plan, 'pro'] }, [false, true, true]],
    [{ GreaterThan: [18, age] }, [false, true, false]],
    [{ LessThan: [{ Number: [age] }, 18] }, [false, true, true]],
    [{ Equal: [{ Property: ['flipper_id'] }, 'User;7'] }, [true, false, false]],
    [{ Any: [{ LessThan: [{ Now: [] }, { Time: ['2020-01-01T00:00:00Z'] }] }, plan] }, [true, true, false]],
    [
      { PercentageOfActors: [{ Property: ['flipper_id'] }, 32.507] },
      [true, crc32('checkoutUser;8') % 1e5 < 32_507, crc32('checkout') % 1e5 < 32_507],
    ],
  ])('carries %j', async (expression, expected) => {
    const { toggles } = await moved(file({ expression }))
    const contexts = [{ user_id: 7, age: 18, plan: 'pro' }, { user_id: 8, age: 17, plan: 'free' }, {}]
    expect(contexts.map((context) => toggles.isActive('checkout', context))).toEqual(expected)
  })
})

it("keeps Pennant's answers: values, exclusions, and the answer for guests", async () => {
  const rows = [
    ['theme', 'App\\Models\\User|7', '"dark"'],
    ['theme', 'App\\Models\\User|8', 'false'],
    ['theme', 'App\\Models\\User|9', '0'],
    ['theme', 'App\\Models\\Team|3', '{"a":1}'],
    ['theme', '__laravel_null', '"light"'],
    ['api', 'App\\Models\\User|7', 'true'],
    ['api', 'App\\Models\\User|8', 'false'],
  ]
  const { toggles, who } = await moved(rows.map(([name, scope, value]) => ({ name, scope, value })))
  const team = (id) => ({ entities: [{ type: 'team', id }] })
  const contexts = [...[7, 8, 9, 10].map((user_id) => ({ user_id })), team(3), team(4), {}]
  expect(contexts.map((context) => toggles.value('theme', null, context))).toEqual([
    'dark',
    null,
    0,
    null,
    { a: 1 },
    null,
    'light',
  ])
  expect(who('api', ['7', '8', '9'])).toEqual(['7'])
  await toggles.features.enable('api')
  expect(who('api', ['7', '8', '9'])).toEqual(['7', '9'])
})

it.each([
  { flags: { a: true } },
  { features: [{ name: 'a', enabled: true }] },
  { a: { enabled: true, rules: [] } },
])('takes %j for a list of its own', (file) => expect(systemOf(file)).toBeUndefined())

it('reads the environment of a reply of Unleash', async () => {
  const file = {
    features: [{ name: 'a', enabled: true, strategies: [] }],
    query: { environment: 'production' },
  }
  expect((await moved(file, { sourceEnvironment: 'production' })).who('a')).toEqual(['7', '8'])
  await expect(moved(file, { sourceEnvironment: 'dev' })).rejects.toThrow('It has "production"')
})

it('names a --group that Flipper does not use', async () => {
  const file = { features: { a: { boolean: null, actors: [], groups: ['admins'] } } }
  const { notes } = await moved(file, { group: ['admin={"user_ids":[7]}', 'admins={"user_ids":[7]}'] })
  expect(notes).toEqual(['--group names "admin", which the source does not use. Its groups are "admins".'])
})

it('does not take a bare segment of LaunchDarkly for no one in silence', async () => {
  const rules = [{ variation: 0, clauses: [{ op: 'segmentMatch', values: ['beta'] }] }]
  const flags = { a: { on: true, variations: [true, false], rules, fallthrough: { variation: 1 } } }
  const listed = (segment) => moved({ flags }, { segments: { items: [{ key: 'beta', ...segment }] } })
  expect((await listed({})).reasons).toEqual({ a: has('GET /sdk/latest-all') })
  expect((await listed({ rules: [] })).reasons).toEqual({})
  expect((await moved({ flags, segments: { beta: {} } })).notes).toContainEqual(has('"beta" has neither'))
})

describe('the command', () => {
  it('refuses to prune when nothing can be carried, and says what to do', async () => {
    const features = [{ name: 'a', enabled: true, strategies: [{ name: 'byPlan' }] }]
    const project = new Project({ 'f.json': { features } })
    await (await project.app()).features.add('mine')
    const message = await project.fails('import', 'f.json', '--partial', '--prune')
    expect(message).toMatch(/replace it with constraints.*would empty the store.*by hand/s)
    expect(await project.fails('import', 'f.json')).not.toContain('Add --partial')
    expect(await (await project.app()).features.export()).toMatchObject([{ name: 'mine' }])
  })

  it('shows the old and the new of a switch and a percentage', async () => {
    const strategies = (rollout) => [{ name: 'flexibleRollout', parameters: { rollout } }]
    const file = (rollout) => ({ features: [{ name: 'a', enabled: true, strategies: strategies(rollout) }] })
    const project = new Project({ 'f.json': file(50) })
    const { features } = await translate('unleash', file(25))
    await (await project.app()).features.import([{ ...features[0], enabled: false }])
    const { stdout, stderr } = await project.run('import', 'f.json')
    expect(stdout).toContain('off → on')
    expect(stdout).toMatch(/25%.* → .*50%/)
    expect(stdout).not.toContain('buckets')
    expect(stderr).toContain('"a" was switched off here, and this import switches it on')
  })

  it('says when buckets change', async () => {
    const flag = (on, off) => ({
      state: 'ENABLED',
      variants: { on, off },
      defaultVariant: 'off',
      targeting: {
        fractional: [
          ['on', 1],
          ['off', 1],
        ],
      },
    })
    const file = { flags: { a: flag(true, false), b: flag(1, 2) } }
    const project = new Project({ 'f.json': file })
    await (await project.app()).features.import((await translate('flagd', file)).features)
    const shown = await project.ok('import', 'f.json', '--old-sdk', '--dry-run')
    expect(shown.match(/the buckets change/g)).toHaveLength(2)
  })

  const yaml = (
    usual,
    targeting = '{ if: [{ ends_with: [{ var: email }, "@example.com"] }, high] }',
  ) => `flags:
  limit: { state: ENABLED, variants: { low: 10, high: 100 }, defaultVariant: ${usual}, targeting: ${targeting} }
  sum: { state: ENABLED, variants: { a: 1 }, defaultVariant: a, targeting: { "+": [1, 2] } }`

  it('shows a dry run in words, refuses a part unless asked, and follows the source', async () => {
    const project = new Project({ 'flags.yaml': yaml('low') })
    const dry = await project.run('import', 'flags.yaml', '--dry-run')
    expect(dry.stdout).toContain('1. when email ends with "@example.com": the variant "high"')
    expect(dry.stdout).toContain('must pass these in the context: email.')
    expect(dry.stderr).toContain('"sum" is left out because')
    expect(await project.fails('import', 'flags.yaml')).toContain('Add --partial')
    expect(project.files()).toEqual(['flags.yaml'])

    await project.ok('import', 'flags.yaml', '--partial')
    expect(await project.json('import', 'flags.yaml', '--partial')).toMatchObject({
      changes: [],
      from: 'flagd',
    })
    const toggles = await project.app()
    await toggles.features.add('sum')
    project.write({ 'flags.yaml': yaml('high', '{}') })
    expect(await project.json('import', 'flags.yaml', '--partial', '--prune')).toMatchObject({
      changed: 1,
      removed: 0,
    })
    const later = await project.app()
    expect(
      new Set(Array.from({ length: 200 }, (_, user_id) => later.value('limit', 0, { user_id }))),
    ).toEqual(new Set([100]))
  })

  it('takes a grant away that the source no longer has', async () => {
    const file = (...actors) => ({ 'f.json': { features: { a: { boolean: null, actors } } } })
    const project = new Project(file('User;7', 'User;8'))
    await project.ok('import', 'f.json')
    expect(await project.write(file('User;7')).ok('import', 'f.json')).toContain('-1 grant')
    expect((await (await project.app()).features.export())[0].grants).toEqual([{ type: 'user', id: '7' }])
  })

  it('fetches nothing, and names the system that a file is of', async () => {
    const project = new Project({ 'f.json': { flagValues: { a: true } } })
    expect(await project.fails('import', 'http://flags.invalid/', '--from', 'unleash')).toContain('curl')
    expect(await project.fails('import', 'f.json', '--from', 'unleash')).toContain('--from launchdarkly')
  })
})
