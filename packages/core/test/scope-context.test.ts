import { describe, expect, test, vi } from 'vitest'
import { ready, user } from './support.js'

class Account {
  #fields
  constructor(fields) {
    this.#fields = fields
  }
  get user_id() {
    return this.#fields.id
  }
  get role() {
    return this.#fields.role
  }
  get plan() {
    return this.#fields.plan
  }
  pays() {
    return this.#fields.plan !== 'free'
  }
}

describe('a context that is a class with getters', () => {
  const account = new Account({ id: 7, role: 'staff', plan: 'free' })

  test.each([
    ['under', account, { page: 'home' }],
    ['over', { page: 'home', plan: 'pro', user_id: 1 }, account],
    ['as a proxy, under', new Proxy(Object.create({}), { get: (_, key) => account[key] }), { page: 'home' }],
  ])('keeps its attributes %s another', async (_where, base, over) => {
    const { toggles, features, errors } = await ready()
    await features.enable('all', {
      user_ids: [7],
      user_roles: ['staff'],
      custom: { plan: 'free', page: 'home' },
    })
    await features.enable('paying', { not: { custom: { plan: 'free' } } })
    const scope = toggles.scope({ context: base })
    expect([scope.isActive('all', over), scope.isActive('paying', over), errors]).toEqual([true, false, []])
  })

  test('keeps its methods for conditionals', async () => {
    const { toggles } = await ready()
    toggles.setConditional('free', (context) => !context.pays() && { ...context }.page === 'home')
    expect(toggles.scope({ context: account }).isActive('free', { page: 'home' })).toBe(true)
  })
})

describe.each([
  ['a plain', { user_id: 1, role: 'admin', plan: 'pro', entities: [{ type: 'team', id: 5 }] }],
  [
    'a class',
    Object.assign(new Account({ id: 1, role: 'admin', plan: 'pro' }), {
      entities: [{ type: 'team', id: 5 }],
    }),
  ],
])('in the scope of an admin with %s context', (_kind, context) => {
  async function setUp() {
    const { toggles, features } = await ready()
    await features.enable('by_role', { user_roles: ['admin'] })
    await features.enable('by_plan', { custom: { plan: 'pro' } })
    await features.add('by_team')
    await features.enableFor('by_team', { type: 'team', id: 5 })
    return toggles.scope({ context })
  }

  test.each(
    Object.entries({
      isActive: (scope, name) => scope.isActive(name, { user_id: 2 }),
      userId: (scope, name) => scope.isActive(name, { userId: 2 }),
      nobody: (scope, name) => scope.isActive(name, { user_id: undefined }),
      isActiveFor: (scope, name) => scope.isActiveFor(name, user(2)),
      isEnabledFor: (scope, name) => scope.features.isEnabledFor(name, user(2)),
      explain: (scope, name) => scope.explain(name, { user_id: 2 }).active,
      getToggles: (scope, name) => scope.getToggles({ user_id: 2 }).get(name),
      provider: (scope, name) => scope.provider('repository').isActive(name, { user_id: 2 }),
    }),
  )('another user has neither the role nor the teams, by %s', async (_call, ask) => {
    const scope = await setUp()
    expect(['by_role', 'by_team', 'by_plan'].map((name) => ask(scope, name))).toEqual([false, false, true])
  })

  test('the same user keeps both, and another has those that are passed', async () => {
    const scope = await setUp()
    expect(scope.getActiveToggles({ user_id: '1' }).sort()).toEqual(['by_plan', 'by_role', 'by_team'])
    expect(scope.isActive('by_role', { user_id: 2, role: 'admin' })).toBe(true)
  })
})

describe('a check before the login', () => {
  async function setUp(contextOf) {
    const opened = await ready()
    for (const name of ['early', 'late']) await opened.features.enable(name, { user_roles: ['staff'] })
    const request = {}
    const context = vi.fn(contextOf)
    const logIn = () => (request.user = { id: 7, role: 'staff' })
    return { ...opened, scope: opened.toggles.scope({ request, context }), context, logIn }
  }

  test.each([
    ['gives a guest', ({ user }) => ({ user_id: user?.id, role: user?.role }), []],
    ['gives nothing', ({ user }) => user && { user_id: user.id, role: user.role }, []],
    ['throws', ({ user }) => ({ user_id: user.id, role: user.role }), ['CHECK_FAILED']],
  ])('stands, and later ones see the user, when the function first %s', async (_how, contextOf, reported) => {
    const { scope, logIn, codes } = await setUp(contextOf)
    expect(scope.isActive('early')).toBe(false)
    logIn()
    expect([scope.isActive('early'), scope.isActive('late'), codes()]).toEqual([false, true, reported])
  })

  test('does not make the function run again once it has given a user', async () => {
    const { scope, logIn, context } = await setUp(({ user }) => ({ user_id: user?.id }))
    logIn()
    for (const name of ['early', 'late']) scope.isActive(name)
    expect(context).toHaveBeenCalledOnce()
  })

  test('holds back nothing that was only needed on the way', async () => {
    const { scope, logIn, features, toggles } = await setUp(({ user }) => ({
      user_id: user?.id,
      role: user?.role,
    }))
    toggles.setConditional('in', ({ user_id }) => user_id === 7)
    await features.enable('maintenance', { not: { requires: ['early'] } })
    expect(scope.isActive('maintenance')).toBe(true)
    await scope.settle()
    logIn()
    expect(['maintenance', 'early', 'late', 'in'].map((name) => scope.isActive(name))).toEqual([
      true,
      true,
      true,
      true,
    ])
  })

  test('keeps the variant that it gave', async () => {
    const { scope, logIn, features, toggles } = await setUp(({ user }) => ({ user_id: user?.id }))
    const variants = [
      { name: 'first', weight: 1 },
      { name: 'rest', weight: 999 },
    ]
    await features.create('button', { enabled: true, variants })
    expect(scope.variant('button').name).toBe('first')
    logIn()
    expect([scope.variant('button').name, scope.explain('button').variant.name]).toEqual(['first', 'first'])
    expect(toggles.variant('button', { user_id: 7 }).name).toBe('rest')
  })
})

test('a viewer who is given as an entity lends no one a role', async () => {
  const { toggles, features } = await ready()
  await features.enable('a', { user_roles: ['admin'] })
  const scope = toggles.scope({ context: { role: 'admin', entities: [user(1)] } })
  expect([1, 2].map((id) => scope.isActiveFor('a', user(id)))).toEqual([true, false])
})

test('a scope keeps each of very many answers', async () => {
  const { toggles, features } = await ready()
  const names = Array.from({ length: 200 }, (_, index) => `f${index}`)
  const expected = names.map((_, index) => index % 3 === 0)
  await features.import(names.map((name, index) => ({ name, enabled: expected[index] })))
  const scope = toggles.scope()
  expect(names.map((name) => scope.isActive(name))).toEqual(expected)
  await features.import(names.map((name, index) => ({ name, enabled: !expected[index] })))
  expect(names.map((name) => scope.isActive(name))).toEqual(expected)
})

test('a context that throws when it is asked for a key is no one in particular, and fails no check', async () => {
  const { toggles, features } = await ready()
  await features.enable('mine', { user_ids: [7] })
  const hostile = new Proxy(
    {},
    {
      has: () => {
        throw new Error('No.')
      },
    },
  )
  expect(toggles.scope({ context: { user_id: 7 } }).isActive('mine', hostile)).toBe(false)
})
