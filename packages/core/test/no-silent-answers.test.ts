import { MemoryFeatureRepository } from '@togglery/core'
import { describe, expect, test, vi } from 'vitest'
import { BespokeRepository, open, ready, thrownBy, user } from './support.js'

const objectId = { toString: () => '507f1f77bcf86cd799439011' }
const down = () => Object.assign(new BespokeRepository(), { all: () => Promise.reject(new Error('down')) })
const warnings = (logs) => logs.filter((line) => line.startsWith('warn'))

test.each([
  ['a rollout', { conditions: { rollout: 50 } }, { user_id: objectId }],
  [
    'a rollout by another attribute',
    { conditions: { rollout: { percentage: 50, by: 'org' } } },
    { org: objectId },
  ],
  ['a list of users', { conditions: { not: { user_ids: [1] } } }, { userId: objectId }],
  ['a grant', { enabled: false, grants: [user(1)] }, { user_id: objectId }],
  [
    "a team's grant",
    { enabled: false, grants: [{ type: 'team', id: 1 }] },
    { entities: [{ type: 'team', id: objectId }] },
  ],
  ['a variant', { variants: [{ name: 'one', weight: 1 }] }, { user_id: objectId }],
])(
  'an id that is an object gets one warning from %s, and explain says the same',
  async (_rule, fields, context) => {
    const { toggles, features, logs } = await ready()
    await features.import([{ name: 'a', enabled: true, ...fields }])
    toggles.variant('a', { user_id: null })
    expect([logs, toggles.explain('a', { user_id: 1 }).warnings]).toEqual([[], undefined])
    for (const asked of [toggles, toggles, toggles.scope()]) asked.variant('a', context)
    expect(logs).toEqual([expect.stringMatching(/^warn: .*"a".*pass String\(id\)/)])
    const {
      reason,
      warnings: [warning],
    } = toggles.explain('a', context)
    for (const text of [reason, logs[0]]) expect(text).toContain(warning)
  },
)

describe('before the store has been read', () => {
  test('a check warns once, and explain says why it is off', async () => {
    const repository = new MemoryFeatureRepository()
    await repository.save({ name: 'a', enabled: true })
    const { toggles, logs } = open({ repository })
    expect([toggles.isActive('a'), toggles.scope().isActive('a'), toggles.features.isEnabled('a')]).toEqual([
      false,
      false,
      false,
    ])
    expect(logs).toEqual([expect.stringMatching(/"a".*has not been read yet. Await ready\(\)/)])
    expect(toggles.explain('a').reason).toContain('off because its store has not been read yet')
    await toggles.ready()
    expect([toggles.isActive('a'), toggles.explain('b').reason]).toEqual([
      true,
      expect.stringContaining('no provider'),
    ])
  })

  test('a later provider that stands in warns too, and an earlier one does not', () => {
    const { toggles, logs } = open({ repository: down(), toggles: { later: true } })
    toggles.setConditional('earlier', () => true)
    expect([toggles.isActive('earlier'), toggles.isActive('later')]).toEqual([true, true])
    expect(logs).toEqual([expect.stringContaining('"later"')])
  })

  test('made-up names cannot flood the log', () => {
    const { toggles, logs } = open({ repository: down() })
    for (let index = 0; index < 1000; index++) toggles.isActive(`made_up_${index}`)
    expect(logs).toHaveLength(20)
  })

  test('an API without a store of its own has nothing to warn of', () => {
    const { toggles, logs } = open({ toggles: { a: true } })
    expect([toggles.isActive('a'), toggles.isActive('b'), logs]).toEqual([true, false, []])
  })
})

describe('a job', () => {
  test.each([
    ['the store is down at boot', () => open({ repository: down() }), /not been read/],
    [
      'its conditional fails',
      () => {
        const opened = open()
        opened.toggles.setConditional('paused', () => Promise.reject(new Error('boom')))
        return opened
      },
      /boom/,
    ],
    [
      'its feature is broken',
      async () => {
        const repository = new BespokeRepository()
        await repository.save({ name: 'paused', enabled: true, conditions: { rollout: 'half' } })
        return open({ repository })
      },
      /broken/,
    ],
  ])('does not run while %s, and that is reported', async (_why, setUp, cause) => {
    const { toggles, errors } = await setUp()
    const charge = vi.fn()
    await toggles.when('paused', charge, 'off')()
    expect(charge).not.toHaveBeenCalled()
    expect(errors.at(-1)).toMatchObject({ code: 'JOB_SKIPPED', message: expect.stringMatching(cause) })
  })

  test('whose toggle no one defines takes it for off, and warns once', async () => {
    const { toggles, logs } = open()
    const job = toggles.when('paused', () => 'ran', 'off')
    expect([await job(), await job(), logs]).toEqual([
      'ran',
      'ran',
      [expect.stringContaining('no provider defines it')],
    ])
  })

  test('with a status that is neither on nor off is refused, and a check with one warns once', () => {
    const { toggles, logs } = open({ toggles: { x: false } })
    expect(thrownBy(() => toggles.when('x', () => {}, 'enabled')).message).toContain(
      'must be on or off, not "enabled"',
    )
    expect([toggles.is('x', 'enabled'), toggles.scope().is('x', 'enabled'), toggles.is('x', 'off')]).toEqual([
      true,
      true,
      true,
    ])
    expect(logs).toEqual([expect.stringContaining('"enabled" counts as off')])
  })
})

test('disableFor warns when the user still has the feature, and only then', async () => {
  const { features, logs } = await ready()
  await features.add('by_grant')
  await features.enable('for_staff', { user_roles: ['staff'] })
  await features.enable('for_all')
  for (const name of ['by_grant', 'for_staff', 'for_all']) await features.disableFor(name, user(7))
  expect(warnings(logs)).toEqual([expect.stringMatching(/"for_all" is still on for the user "7".*"not"/)])
})

describe('a conversion', () => {
  async function conversions(act) {
    const local = {}
    const { toggles, features } = await ready({
      providers: [
        { driver: 'querystring' },
        { driver: 'session' },
        { driver: 'local', toggles: local },
        { driver: 'repository' },
      ],
    })
    await features.create('button', { enabled: true, goal: 'buy', variants: [{ name: 'one', weight: 1 }] })
    toggles.variant('button', { user_id: 7 })
    const request = await act({ toggles, features, local })
    toggles.scope({ context: { user_id: 7 }, query: request?.query, session: request?.session }).track('buy')
    return (await toggles.analytics.experiment('button'))[0].variants[0].conversions
  }

  test('counts while the experiment runs', async () => {
    expect(await conversions(() => ({ query: 'page=2', session: {} }))).toBe(1)
  })

  test.each(
    Object.entries({
      'it is disabled': ({ features }) => features.disable('button'),
      'it is killed': ({ features }) => features.kill('button'),
      'an earlier provider decides it': ({ toggles, local }) => ((local.button = false), toggles.refresh()),
      'the query overrides it': () => ({ query: 'feature_off=button' }),
      'the session overrides it': () => ({ session: { 'feature-toggles': { button: true } } }),
    }),
  )('does not count while %s', async (_why, act) => {
    expect(await conversions(act)).toBe(0)
  })
})

test('a refused list of providers changes nothing, and closes what it had made', async () => {
  const close = vi.fn()
  const drivers = { custom: () => ({ resolve() {}, names: () => [], close }) }
  const { toggles } = await ready({ drivers })
  const before = toggles.status()
  const refused = [{ driver: 'repository', name: 'main' }, { driver: 'custom' }, { driver: 'nope' }]
  expect(thrownBy(() => toggles.setProviders(refused)).code).toBe('UNKNOWN_DRIVER')
  expect([toggles.status().providers, toggles.features.provider]).toEqual([before.providers, 'repository'])
  expect(close).toHaveBeenCalledOnce()
  await toggles.setProviders(refused.slice(0, 1))
  expect(toggles.features.provider).toBe('main')
})

test("Laravel's forms of the calls work", async () => {
  const { toggles, features } = await ready()
  const eager = vi.fn(() => true)
  toggles.setConditional('a', eager, false)
  toggles
    .provider('conditional')
    .setToggle('b', eager, false)
    .setToggle('c', ({ user_id }) => user_id === 7)
  expect(eager).toHaveBeenCalledTimes(2)
  expect(toggles.getActiveToggles({ user_id: 7 })).toEqual(['a', 'b', 'c'])
  expect(thrownBy(() => toggles.provider('local').setToggle('d', eager)).message).toContain(
    'conditional provider',
  )
  await features.enable('e', { rollout: 5 })
  expect((await features.enable('e', [])).conditions).toEqual({})
})

test('a description and a reason are counted in characters, as names are', async () => {
  const { features } = await ready()
  const text = '🎉'.repeat(10_000)
  expect((await features.create('a', { description: text }, { reason: text })).description).toBe(text)
  await expect(features.update('a', { description: `${text}!` })).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
  })
})
