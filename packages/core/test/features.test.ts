import { FeatureNotFoundError, MemoryFeatureRepository, ToggleError } from '@togglery/core'
import { describe, expect, test } from 'vitest'
import { BespokeRepository, ready, user } from './support.js'

const VARIANTS = [
  { name: 'a', weight: 1, value: false },
  { name: 'b', weight: 1 },
]
const actions = (entries) => entries.map(({ action, name }) => `${action} ${name}`)

describe.each([
  ['the memory store', MemoryFeatureRepository],
  ['a store of the eight methods', BespokeRepository],
])('on %s', (_store, Repository) => {
  const start = (options = {}) => ready({ repository: new Repository(), ...options })
  const last = async (features) => (await features.history(undefined, { limit: 1 }))[0].revision

  test('add creates, and changes nothing that exists', async () => {
    const { features } = await start()
    const added = await features.add('a')
    expect(added).toMatchObject({
      name: 'a',
      enabled: false,
      killed: false,
      conditions: {},
      variants: [],
      tags: [],
    })
    expect(await features.add('a', true)).toEqual(added)
    expect(await features.all()).toEqual([added])
    expect(await features.history()).toHaveLength(1)
  })

  test('off and on again keeps conditions, variants and grants; {} clears the conditions', async () => {
    const { toggles, features } = await start()
    await features.enable('a', { user_roles: ['staff'] })
    await features.update('a', { variants: VARIANTS })
    await features.enableFor('a', user(1))
    await features.disable('a')
    expect([features.isEnabledFor('a', user(1)), features.isDisabled('a', { role: 'staff' })]).toEqual([
      true,
      true,
    ])
    await features.enable('a')
    expect(await features.get('a')).toMatchObject({
      conditions: { user_roles: ['staff'] },
      variants: VARIANTS,
    })
    expect(toggles.isActive('a')).toBe(false)
    await features.enable('a', {})
    expect(toggles.isActive('a')).toBe(true)
  })

  test('a kill stops grants too, outlasts enable, and revive brings all back', async () => {
    const { toggles, features } = await start()
    await features.add('a')
    await features.enableFor('a', user(1))
    await features.kill('a')
    await features.enable('a', { user_ids: [2] })
    const answers = () => [1, 2, 3].map((user_id) => toggles.isActive('a', { user_id }))
    expect(answers()).toEqual([false, false, false])
    await features.revive('a')
    expect(answers()).toEqual([true, true, false])
  })

  test('ids compare as exact text, and 0 is an id', async () => {
    const { toggles, features } = await start()
    await features.add('a')
    await features.enableFor('a', [user(123n), user(0), user('361543889154473984')])
    for (const id of [123, '123', 123n, 0, '0', 361543889154473984n]) {
      expect([toggles.isActive('a', { userId: id }), toggles.getToggles({ user_id: id }).get('a')]).toEqual([
        true,
        true,
      ])
    }
    for (const id of ['0123', 1, null, '', false, '361543889154473985'])
      expect(toggles.isActive('a', { user_id: id })).toBe(false)
    await features.disableFor('a', user('123'))
    await features.disableFor('a', user('123'))
    expect(toggles.isActiveFor('a', user(123))).toBe(false)
    expect(actions(await features.history('a'))).toEqual(['disableFor a', 'enableFor a', 'add a'])
  })

  test('a rename keeps grants, history, buckets, variants and dependants', async () => {
    const { toggles, features } = await start()
    await features.enable('old', { rollout: 50 })
    await features.update('old', { variants: VARIANTS })
    await features.enableFor('old', { type: 'team', id: 1 })
    await features.enable('dependant', { any: [{ not: { not: { requires: ['old'] } } }] })
    const answers = (name) =>
      Array.from({ length: 100 }, (_, user_id) => [
        toggles.variant(name, { user_id }),
        toggles.isActive('dependant', { user_id }),
      ])
    const before = answers('old')
    await features.rename('old', 'new')
    expect(answers('new')).toEqual(before)
    expect(toggles.isActiveFor('new', { type: 'team', id: 1 })).toBe(true)
    expect(toggles.explain('old').cause).toBe('undefined')
    await features.add('old')
    expect(actions(await features.history('new'))).toEqual([
      'rename new',
      'enableFor old',
      'update old',
      'enable old',
    ])
    expect(actions(await features.history('new', { before: 3, limit: 1 }))).toEqual(['update old'])
    expect(actions(await features.history('old'))).toEqual(['add old'])
  })

  test('history says who, when, why and what', async () => {
    const { features } = await start({ clock: () => Date.UTC(2025, 0, 1) })
    await features.add('a')
    await features.enable('a', { rollout: 5 }, { actor: 'ops', reason: 'launch' })
    expect((await features.history('a'))[0]).toMatchObject({
      ...{
        revision: 2,
        at: '2025-01-01T00:00:00.000Z',
        actor: 'ops',
        reason: 'launch',
        action: 'enable',
        name: 'a',
      },
      before: { enabled: false, conditions: {} },
      after: { enabled: true, conditions: { rollout: 5 } },
    })
  })

  test('a revert undoes one change, keeps later ones, and can itself be reverted', async () => {
    const { features } = await start()
    await features.enable('a', { rollout: 5 })
    await features.enable('a', { rollout: 100 })
    await features.update('a', { description: 'later' })
    await features.rename('a', 'b')
    expect(await features.revert(2, { actor: 'ops' })).toMatchObject({
      name: 'b',
      conditions: { rollout: 5 },
      description: 'later',
    })
    expect((await features.history('b'))[0]).toMatchObject({ action: 'revert', reverts: 2, actor: 'ops' })
    expect(await features.revert(await last(features))).toMatchObject({ conditions: { rollout: 100 } })
    expect(await features.revert(4)).toMatchObject({ name: 'a' })
    expect(await features.revert(1)).toBeUndefined()
    expect(await features.all()).toEqual([])
  })

  test('reverting a grant takes away only what it added, and reverting a removal brings the grants back', async () => {
    const { toggles, features } = await start()
    const holders = () => [1, 2].filter((user_id) => toggles.isActive('a', { user_id }))
    await features.add('a')
    await features.enableFor('a', user(1))
    await features.enableFor('a', [user(1), user(2)])
    await features.revert(3)
    expect(holders()).toEqual([1])
    await features.remove('a')
    const removal = await last(features)
    await expect(features.revert(2)).rejects.toThrow(/revert that removal first/)
    await features.revert(removal)
    expect(holders()).toEqual([1])
    await expect(features.revert(removal)).rejects.toMatchObject({ code: 'FEATURE_EXISTS' })
  })

  test('a revert never touches another feature that has since taken the name', async () => {
    const { features } = await start()
    await features.enable('a')
    await features.enable('a', { rollout: 5 })
    await features.remove('a')
    await features.enable('b', { user_roles: ['admin'] })
    await features.rename('b', 'a')
    for (const revision of [1, 2]) await expect(features.revert(revision)).rejects.toThrow(/removed since/)
    await features.rename('a', 'b')
    await features.revert(3)
    expect(await features.revert(2)).toMatchObject({ name: 'a', conditions: {} })
  })

  test('a write that demands a revision fails once that feature has changed, whatever others do', async () => {
    const { features } = await start()
    const { revision } = await features.add('a')
    await features.add('other')
    const { revision: next } = await features.enable('a', undefined, { ifRevision: revision })
    await expect(features.disable('a', { ifRevision: revision })).rejects.toMatchObject({
      code: 'REVISION_CONFLICT',
    })
    await features.rename('a', 'b')
    await expect(features.enable('a', {}, { ifRevision: next })).rejects.toMatchObject({
      code: 'REVISION_CONFLICT',
    })
    await features.remove('other')
    await expect(features.enable('other', {}, { ifRevision: 2 })).rejects.toMatchObject({
      code: 'REVISION_CONFLICT',
    })
  })

  test('bad writes are refused with a code and the cause, and change nothing', async () => {
    const { features } = await start()
    await features.add('base')
    await features.enable('top', { requires: ['base'] })
    const before = await features.export()
    const refusals = [
      ...['disable', 'kill', 'revive', 'remove'].map((call) => [
        () => features[call]('bse'),
        'FEATURE_NOT_FOUND',
        /Did you mean "base"/,
      ]),
      [() => features.update('x', {}), 'FEATURE_NOT_FOUND', /"x"/],
      [() => features.enableFor('x', user(1)), 'FEATURE_NOT_FOUND', /"x"/],
      [() => features.rename('base', 'top'), 'FEATURE_EXISTS', /"top"/],
      [() => features.remove('base'), 'FEATURE_IN_USE', /required by "top"/],
      [() => features.revert(1), 'FEATURE_IN_USE', /required by "top"/],
      [() => features.enable('base', { requires: ['top'] }), 'INVALID_CONDITIONS', /"base" → "top" → "base"/],
      [() => features.enable('new', { requires: ['new'] }), 'INVALID_CONDITIONS', /cycle/],
      [() => features.enable('new', { actor: 'me' }), 'INVALID_CONDITIONS', /argument after the conditions/],
      [() => features.add(''), 'INVALID_NAME', /empty/],
      [() => features.add(' a'), 'INVALID_NAME', /blank/],
      [() => features.add('a\nb'), 'INVALID_NAME', /control/],
      [() => features.add('x'.repeat(256)), 'INVALID_NAME', /255/],
      [() => features.add('new', 'false'), 'INVALID_INPUT', /true or false/],
      [() => features.enableFor('base', [user(1), user(null)]), 'INVALID_ENTITY', /id must be/],
      [() => features.enableFor('base', user(2 ** 60)), 'INVALID_ENTITY', /give it as text/],
      [() => features.enableFor('base', 7), 'INVALID_ENTITY', /\{ type, id \}/],
      [() => features.update('base', { descripton: 'x' }), 'INVALID_INPUT', /Did you mean "description"/],
      [
        () => features.update('base', { variants: [{ name: 'a', weight: 0.5 }] }),
        'INVALID_INPUT',
        /\[0\].weight/,
      ],
      [() => features.update('base', { variants: [{ name: 'a', weight: 0 }] }), 'INVALID_INPUT', /above 0/],
      [
        () => features.update('base', { variants: [...VARIANTS, VARIANTS[0]] }),
        'INVALID_INPUT',
        /used twice/,
      ],
      [
        () => features.update('base', { variants: [{ name: 'a', weight: 1, value: NaN }] }),
        'INVALID_INPUT',
        /JSON/,
      ],
      [() => features.kill('base', { actr: 'me' }), 'INVALID_INPUT', /Did you mean "actor"/],
      [() => features.revert(99), 'REVISION_NOT_FOUND', /99/],
    ]
    for (const [write, code, message] of refusals) {
      const error = await write().catch((thrown) => thrown)
      expect(error).toBeInstanceOf(code === 'FEATURE_NOT_FOUND' ? FeatureNotFoundError : ToggleError)
      expect(error).toMatchObject({ code, message: expect.stringMatching(message) })
    }
    expect(await features.export()).toEqual(before)
    expect(await features.history()).toHaveLength(2)
  })

  test('changing what was passed in or handed out changes no answer', async () => {
    const { toggles, features } = await start()
    const conditions = { user_roles: ['staff'] }
    const written = await features.enable('a', conditions)
    for (const list of [conditions, written.conditions, (await features.get('a')).conditions])
      list.user_roles.push('guest')
    await toggles.refresh()
    expect(toggles.isActive('a', { role: 'guest' })).toBe(false)
  })

  test('an export imports into another store without loss', async () => {
    const { features } = await start()
    await features.enable('old', { rollout: 10 })
    await features.update('old', { variants: VARIANTS, goal: 'buy', tags: ['t'] })
    await features.enableFor('old', [user(2), user(1)])
    await features.rename('old', 'new')
    const target = (await start({ clock: () => 0 })).features
    await target.import(await features.export())
    expect(await target.export()).toEqual(await features.export())
    expect(await target.import(await features.export())).toEqual([])
  })

  test('an import is all or nothing, keeps what it does not name, and removes only with prune', async () => {
    const { features } = await start()
    await features.enable('a', { rollout: 10 })
    await features.enableFor('a', user(1))
    await features.add('b')
    await expect(features.import([{ name: 'c' }, { name: 'd', conditions: { rolout: 1 } }])).rejects.toThrow(
      /Feature "d".*"rollout"/,
    )
    const list = [{ name: 'a', enabled: false, grants: [user(2)] }]
    const planned = await features.import(list, { prune: true, dryRun: true })
    expect(planned).toMatchObject([
      { name: 'a', granted: 1, revoked: 1 },
      { name: 'b', after: null },
    ])
    await features.import(list)
    expect(await features.export()).toMatchObject([
      { enabled: false, conditions: { rollout: 10 }, grants: [user('1'), user('2')] },
      { name: 'b' },
    ])
    await features.import(list, { prune: true })
    expect(await features.export()).toMatchObject([{ grants: [user('2')] }])
  })
})

test('a preview answers for an edit that is not saved, for dependants too', async () => {
  const { toggles, features } = await ready()
  await features.add('base')
  await features.enable('top', { requires: ['base'] })
  expect(toggles.preview('base', { enabled: true }).getToggles()).toEqual(
    new Map([
      ['base', true],
      ['top', true],
    ]),
  )
  expect(toggles.getActiveToggles()).toEqual([])
})
