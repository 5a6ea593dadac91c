import { describe, expect, test, vi } from 'vitest'
import { BespokeRepository, open, ready, user } from './support.js'

test('a scope keeps its answers and variants until refresh', async () => {
  const { toggles, features } = await ready()
  await features.enable('a')
  await features.update('a', { variants: [{ name: 'only', weight: 1 }] })
  const scope = toggles.scope()
  expect([scope.isActive('a'), scope.isActive('b')]).toEqual([true, false])
  await features.remove('a')
  await features.enable('b')
  expect([
    scope.isActive('a'),
    scope.variant('a')?.name,
    scope.explain('a').active,
    scope.isActive('b'),
  ]).toEqual([true, 'only', true, false])
  expect(scope.getActiveToggles()).toEqual(['a'])
  scope.refresh()
  expect([scope.isActive('a'), scope.variant('a'), scope.isActive('b')]).toEqual([false, undefined, true])
})

test('a dependant agrees with the answer that the scope gave for its prerequisite', async () => {
  const { toggles, features } = await ready()
  await features.enable('base')
  await features.enable('top', { requires: ['base'] })
  const scope = toggles.scope()
  scope.isActive('base')
  await features.kill('base')
  expect([scope.isActive('top'), toggles.isActive('top')]).toEqual([true, false])
})

test('check, grant, check in one scope gives false, then true', async () => {
  const { toggles, features } = await ready()
  await features.add('a')
  const scope = toggles.scope({ context: { user_id: 7 } })
  expect(scope.isActive('a')).toBe(false)
  await scope.features.enableFor('a', user(7))
  expect([scope.isActive('a'), scope.features.isEnabled('a')]).toEqual([true, true])
})

test("a context passed to a check is merged over the scope's, in either spelling of the user", async () => {
  const { toggles, features } = await ready()
  await features.enable('a', { user_ids: [1], custom: { plan: 'pro' } })
  const scope = toggles.scope({ context: { user_id: 1, plan: 'free' } })
  expect(scope.isActive('a', { plan: 'pro' })).toBe(true)
  expect(scope.isActive('a', { plan: 'pro', userId: 2 })).toBe(false)
  expect(scope.isActive('a')).toBe(false)
})

test("a missing entity is nobody, not the scope's user", async () => {
  const { toggles, features } = await ready()
  await features.enable('a', { user_ids: [1] })
  const scope = toggles.scope({ context: { user_id: 1 } })
  expect([user(1), user(2), undefined].map((entity) => scope.isActiveFor('a', entity))).toEqual([
    true,
    false,
    false,
  ])
})

test("another user does not have the role of the scope's user", async () => {
  const { toggles, features } = await ready()
  await features.enable('a', { user_roles: ['admin'] })
  const scope = toggles.scope({ context: { user_id: 1, role: 'admin' } })
  const entities = [user('1'), { type: 'team', id: 2 }, user(2), null]
  expect(entities.map((entity) => scope.isActiveFor('a', entity))).toEqual([true, true, false, false])
})

test('a context function is called at the first check, and again after refresh', () => {
  const { toggles } = open()
  toggles.setConditional('in', ({ user_id }) => user_id !== undefined)
  const request = {}
  const context = vi.fn(({ id }) => ({ user_id: id }))
  const scope = toggles.scope({ context, request })
  expect(context).not.toHaveBeenCalled()
  expect(scope.isActive('in')).toBe(false)
  request.id = 1
  scope.refresh()
  expect(scope.isActive('in')).toBe(true)
})

test('a context function that fails is reported, and the request is a guest', async () => {
  const { toggles, codes } = open({ toggles: { a: true } })
  expect(toggles.scope({ context: () => JSON.parse('{') }).isActive('a')).toBe(true)
  expect(await toggles.scope({ context: async () => JSON.parse('{') }).isActiveAsync('a')).toBe(true)
  expect(codes()).toEqual(['CHECK_FAILED', 'CHECK_FAILED'])
})

describe('conditionals', () => {
  test("run once in a scope, and one user's answer is never served to another", () => {
    const { toggles } = open()
    const conditional = vi.fn(({ user_id }) => user_id === 1)
    toggles.setConditional('a', conditional)
    expect(conditional).not.toHaveBeenCalled()
    const scope = toggles.scope({ context: { user_id: 1 }, request: 'request' })
    expect([scope.isActive('a'), scope.isActive('a'), scope.provider('conditional').isActive('a')]).toEqual([
      true,
      true,
      true,
    ])
    expect(conditional.mock.calls).toEqual([[{ user_id: 1 }, 'request']])
    expect([
      scope.isActive('a', { user_id: 2 }),
      toggles.isActive('a', { user_id: 1 }),
      toggles.isActive('a', { user_id: 2 }),
    ]).toEqual([false, true, false])
  })

  test('with defer: false run at once, and stand until refresh', async () => {
    const { toggles } = open()
    let value = 'on'
    toggles.setConditional('a', () => value, { defer: false })
    value = 'off'
    await toggles.ready()
    expect(toggles.isActive('a')).toBe(true)
    await toggles.refresh()
    expect(toggles.isActive('a')).toBe(false)
  })

  test('that are async and not deferred have their value once the API is ready', async () => {
    const { toggles } = open()
    toggles.setConditional('a', () => new Promise((resolve) => setTimeout(resolve, 5, true)), {
      defer: false,
    })
    expect(toggles.isActive('a')).toBe(false)
    await toggles.ready()
    expect(toggles.isActive('a')).toBe(true)
  })

  test('that throw or reject are off, with an error event each time and one log line', async () => {
    const { toggles, errors, logs } = open({ toggles: { a: true } })
    const cause = new Error('boom')
    toggles.setConditional('a', ({ later }) => {
      if (later) return Promise.reject(cause)
      throw cause
    })
    expect([toggles.isActive('a'), await toggles.isActiveAsync('a', { later: true })]).toEqual([false, false])
    expect(errors.map((error) => error.cause)).toEqual([cause, cause])
    expect(logs).toHaveLength(1)
  })

  test('that give neither a boolean nor a word for one are off, with one warning', () => {
    const { toggles, logs } = open()
    toggles.setConditional('a', ({ user }) => user)
    expect([{}, 'enabled'].map((user) => toggles.isActive('a', { user }))).toEqual([false, false])
    expect(logs).toEqual([expect.stringMatching(/^warn: The conditional "a"/)])
  })

  test('that fail are told apart from off, and not even "not" turns one into on', async () => {
    const { toggles, features } = await ready()
    toggles.setConditional('banned', () => JSON.parse('{'))
    await features.enable('chat', { not: { requires: ['banned'] } })
    expect(toggles.explain('banned')).toMatchObject({ active: false, cause: 'error' })
    expect(toggles.isActive('chat')).toBe(false)
  })

  test('that are async are off in a sync check until they have settled in that scope', async () => {
    const { toggles, errors } = open()
    const conditional = vi.fn(async () => true)
    toggles.setConditional('a', conditional)
    const scope = toggles.scope()
    expect(scope.isActive('a')).toBe(false)
    expect(errors).toEqual([
      expect.objectContaining({ code: 'ASYNC_CHECK', message: expect.stringContaining('isActiveAsync') }),
    ])
    expect([await scope.isActiveAsync('a'), scope.isActive('a')]).toEqual([true, true])
    expect(conditional).toHaveBeenCalledOnce()
    expect(toggles.isActive('a')).toBe(false)
  })

  test('that are async are awaited as prerequisites, and not even "not" turns an unsettled one into on', async () => {
    const { toggles, features } = await ready()
    toggles.setConditional('banned', async ({ user_id }) => user_id === 1)
    await features.enable('chat', { not: { requires: ['banned'] } })
    expect(toggles.isActive('chat', { user_id: 1 })).toBe(false)
    expect(await Promise.all([1, 2].map((user_id) => toggles.isActiveAsync('chat', { user_id })))).toEqual([
      false,
      true,
    ])
    const scope = toggles.scope({ context: async () => ({ user_id: 2 }) })
    await scope.settle()
    expect(scope.getActiveToggles()).toEqual(['chat'])
  })
})

describe('query and session overrides', () => {
  const overriding = (query = {}, options = {}) =>
    open({
      providers: [{ driver: 'querystring', ...query }, { driver: 'session' }, { driver: 'local' }],
      toggles: { a: false },
      ...options,
    })

  test.each([undefined, ''])('an apiKey of %j locks the provider, and warns', (apiKey) => {
    const { toggles, logs } = overriding({ apiKey })
    for (const token of ['', '&feature_token=', '&feature_token=undefined']) {
      expect(toggles.scope({ query: `feature=a${token}` }).isActive('a')).toBe(false)
    }
    expect(logs).toEqual([expect.stringContaining('locked')])
  })

  test('only the whole key unlocks', () => {
    const { toggles } = overriding({ apiKey: 'abab' })
    const unlocks = (token) =>
      toggles.scope({ query: new URLSearchParams({ feature: 'a', feature_token: token }) }).isActive('a')
    expect(['abab', 'ab', 'ababab', 'abaB'].map(unlocks)).toEqual([true, false, false, false])
  })

  test('an open provider warns in production alone', () => {
    expect(overriding({}, { environment: 'production' }).logs).toEqual([expect.stringContaining('no apiKey')])
    expect(overriding({}, { environment: 'staging' }).logs).toEqual([])
  })

  test('1,000 overrides apply, and more are refused by name', () => {
    const { toggles, errors } = overriding()
    const query = (count) =>
      Array.from({ length: count }, (_, index) => `feature[${index}]=f${index}`).join('&')
    expect(toggles.scope({ query: query(1000) }).getActiveToggles()).toHaveLength(1000)
    expect(toggles.scope({ query: query(1001) }).getActiveToggles()).toEqual([])
    expect(errors).toEqual([expect.objectContaining({ code: 'LIMIT_EXCEEDED' })])
  })

  test('a sticky override lasts in the session, also when its request checks nothing', () => {
    const { toggles } = overriding({ sticky: true })
    const session = {}
    toggles.scope({ query: 'feature=a&feature=__proto__', session })
    const later = toggles.scope({ session: JSON.parse(JSON.stringify(session)) })
    expect(later.getActiveToggles()).toEqual(['a', '__proto__'])
    expect(toggles.scope({ session: {} }).isActive('a')).toBe(false)
  })

  test('a scope sets and clears session toggles, and sees that at once', () => {
    const session = {}
    const scope = overriding().toggles.scope({ session })
    expect(scope.isActive('a')).toBe(false)
    scope.setSessionToggle('a', 'on')
    expect([scope.isActive('a'), session]).toEqual([true, { 'feature-toggles': { a: true } }])
    scope.clearSessionToggle('a')
    expect([scope.isActive('a'), session]).toEqual([false, {}])
    expect(() => overriding().toggles.scope().setSessionToggle('a')).toThrow(/no HTTP session/)
  })
})

test('requiredIf fails blank values only while the toggle matches', () => {
  const { toggles } = open({ toggles: { on: true } })
  const values = [null, undefined, ' ', [], 0, false, 'x']
  expect(values.map(toggles.requiredIf('on'))).toEqual([false, false, false, false, true, true, true])
  expect(values.every(toggles.requiredIf('on', 'off'))).toBe(true)
})

test('when() checks anew at each run, and passes arguments and the result through', async () => {
  const { toggles, features } = await ready()
  const double = (number) => number * 2
  const [whileOn, whileOff] = [toggles.when('a', double), toggles.when('a', double, 'off')]
  expect([await whileOn(1), await whileOff(1)]).toEqual([undefined, 2])
  await features.enable('a')
  expect([await whileOn(2), await whileOff(2)]).toEqual([4, undefined])
})

test('when() waits for the first load, rather than take every toggle for off', async () => {
  const repository = new BespokeRepository()
  await repository.save({ name: 'a', enabled: true })
  expect(await open({ repository }).toggles.when('a', () => 'ran', false)()).toBeUndefined()
})
