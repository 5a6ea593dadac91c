import { setImmediate as tick } from 'node:timers/promises'
import { describe, expect, test, vi } from 'vitest'
import { BespokeRepository, ready, user } from '../../packages/core/test/support.ts'
import { asUser, byHeader, FRAMEWORKS, headerOf } from './frameworks.ts'

async function withVip(options?) {
  const opened = await ready(options)
  await opened.features.enable('vip', { user_ids: [7] })
  return opened
}

describe.each(FRAMEWORKS)('the request scope on $name', (framework) => {
  const { serve, step, handler, toggleMiddleware, requireToggle, logIn, userOf } = framework
  const vip = handler(({ toggles }) => [toggles.isActive('vip')])
  const login = step((view) => logIn(view, { id: 7 }))

  test('each request is checked for its own user', async () => {
    const { toggles } = await withVip()
    const app = await serve(toggleMiddleware(toggles, { context: byHeader }), vip)
    expect(await Promise.all([app.json('/', asUser(7)), app.json('/', asUser(8)), app.json()])).toEqual([
      [true],
      [false],
      [false],
    ])
  })

  test('login middleware may come later', async () => {
    const { toggles } = await withVip()
    const context = (request) => ({ user_id: userOf(request)?.id })
    expect(await (await serve(toggleMiddleware(toggles, { context }), login, vip)).json()).toEqual([true])
  })

  describe.each([
    ['a guest', (request) => ({ user_id: userOf(request)?.id })],
    ['a visitor with an id', (request) => ({ user_id: userOf(request)?.id ?? 'visitor' })],
  ])('when the context is first that of %s', (_who, context) => {
    test.each([
      ['a gate', () => requireToggle('maintenance', false)],
      ['a check', () => step(({ toggles }) => void toggles.isActive('maintenance'))],
    ])('%s before the login does not hide the user from the handler', async (_what, early) => {
      const { toggles } = await withVip()
      const app = await serve(toggleMiddleware(toggles, { context }), early(), login, vip)
      expect(await app.json()).toEqual([true])
    })
  })

  test.skipIf(framework.awaitsLogin)(
    'a gate before the login does not silence the warning about an async context',
    async () => {
      const { toggles, logs } = await withVip()
      const context = async (request) => ({ user_id: userOf(request)?.id })
      const app = await serve(
        toggleMiddleware(toggles, { context }),
        requireToggle('closed', false),
        login,
        vip,
      )
      await app.json()
      expect(logs).toEqual([expect.stringContaining('after your login')])
    },
  )

  test('the context is read once, and not at all by a request that checks nothing', async () => {
    const { toggles } = await withVip()
    const context = vi.fn(byHeader)
    const session = vi.fn()
    const app = await serve(
      toggleMiddleware(toggles, { context, session }),
      handler(({ toggles, req }) =>
        req.url === '/' ? [] : [toggles.isActive('vip'), toggles.isActive('b')],
      ),
    )
    await app.get('/')
    expect([context.mock.calls.length, session.mock.calls.length]).toEqual([0, 0])
    await app.get('/check')
    expect(context).toHaveBeenCalledOnce()
  })

  test('an answer holds for the request while the feature changes, but its own write is seen', async () => {
    const { toggles, features } = await withVip()
    await features.add('canary')
    const app = await serve(
      toggleMiddleware(toggles, { context: byHeader }),
      handler(async ({ toggles: scope }) => {
        const seen = [scope.isActive('vip')]
        await features.disable('vip')
        seen.push(scope.isActive('vip'), scope.isActive('canary'))
        await scope.features.enableFor('canary', user(7))
        return [...seen, scope.isActive('canary')]
      }),
    )
    expect(await app.json('/', asUser(7))).toEqual([true, true, false, true])
  })

  test('an async context is there for synchronous checks', async () => {
    const { toggles, errors } = await withVip()
    const context = async (request) => tick(byHeader(request))
    const app = await serve(toggleMiddleware(toggles, { context }), vip)
    expect([await app.json('/', asUser(7)), await app.json(), errors]).toEqual([[true], [false], []])
  })

  test.skipIf(framework.awaitsLogin)('an async context that ran before the login says so, once', async () => {
    const { toggles, logs } = await withVip()
    const context = async (request) => ({ user_id: userOf(request)?.id })
    const app = await serve(toggleMiddleware(toggles, { context }), login, vip)
    expect([await app.json(), await app.json()]).toEqual([[false], [false]])
    expect(logs).toEqual([expect.stringContaining('after your login')])
  })

  test('a plain function that returns a promise serves gates, also with a later login', async () => {
    const { toggles, logs } = await withVip()
    const context = (request) => tick({ user_id: userOf(request)?.id })
    const app = await serve(toggleMiddleware(toggles, { context }), login, requireToggle('vip'), vip)
    expect([await app.json(), await app.json(), logs]).toEqual([[true], [true], []])
  })

  test('such a function is awaited from the first synchronous check that missed it on', async () => {
    const { toggles, logs, codes } = await withVip()
    const context = (request) => tick(byHeader(request))
    const app = await serve(toggleMiddleware(toggles, { context }), vip)
    expect(await app.json('/', asUser(7))).toEqual([false])
    expect([await app.json('/', asUser(7)), await app.json('/', asUser(8))]).toEqual([[true], [false]])
    expect(codes()).toEqual(['ASYNC_CHECK'])
    expect(logs.join()).toContain('Declare it async')
  })

  test('being awaited early never turns a user who logs in later into a guest', async () => {
    const { toggles } = await withVip()
    const context = (request) => tick({ user_id: userOf(request)?.id })
    const app = await serve(
      toggleMiddleware(toggles, { context }),
      login,
      handler(async ({ toggles }) => [toggles.isActive('other'), await toggles.isActiveAsync('vip')]),
    )
    for (let turn = 0; turn < 2; turn++) expect(await app.json()).toEqual([false, true])
  })

  test.each([
    ['throws', () => JSON.parse('{')],
    ['rejects', async () => JSON.parse('{')],
  ])('a context function that %s gives a guest, and an error event', async (_how, context) => {
    const { toggles, codes } = await withVip()
    const app = await serve(toggleMiddleware(toggles, { context }), vip)
    expect([await app.json('/', asUser(7)), codes()]).toEqual([[false], ['CHECK_FAILED']])
  })

  test('conditionals get the framework’s request', async () => {
    const { toggles } = await ready()
    toggles.setConditional('vip', (_context, request) => headerOf(request, 'x-vip'))
    const app = await serve(toggleMiddleware(toggles), vip)
    expect([await app.json('/', { 'x-vip': 'yes' }), await app.json()]).toEqual([[true], [false]])
  })

  test('without the cache, a request sees what another process has just written', async () => {
    const repository = new BespokeRepository()
    const { toggles } = await ready({ repository, cache: { enabled: false } })
    await (await ready({ repository })).features.enable('vip')
    expect(toggles.isActive('vip')).toBe(false)
    expect(await (await serve(toggleMiddleware(toggles), vip)).json()).toEqual([true])
  })

  test('an ordinary request gets no hook, and goes on in the same tick', async () => {
    const { toggles } = await withVip()
    const shape = ({ req, res }) =>
      (framework.standard ? [req] : [req, res]).map((it) => [
        it.emit,
        it.setHeader,
        it.writeHead,
        it.eventNames(),
      ])
    const shapes = []
    let waited = false
    const app = await serve(
      framework.callbackStep((view, next) => {
        shapes.push(shape(view))
        queueMicrotask(() => (waited = true))
        next()
      }),
      toggleMiddleware(toggles, { context: byHeader }),
      requireToggle('vip'),
      handler((view) => [waited, shapes.push(shape(view))]),
    )
    const [hasWaited, count] = await app.json('/?page=2', asUser(7))
    expect(count).toBe(2)
    if (!framework.awaitsSteps) expect(hasWaited).toBe(false)
    expect(shapes[1]).toEqual(shapes[0])
  })

  test('wrong arguments are refused at start-up', async () => {
    const { toggles } = await ready()
    const start = async (...args) => serve(toggleMiddleware(...args), vip)
    const refusal = (...args) => start(...args).catch((error) => error)
    expect((await refusal()).message).toContain('createToggleApi()')
    if (!framework.oneArgument)
      expect((await refusal(toggles, byHeader)).message).toContain('such as { context }')
    expect(await refusal(toggles, { contxt: byHeader })).toMatchObject({
      code: 'UNKNOWN_OPTION',
      message: expect.stringContaining('Did you mean "context"'),
    })
    for (const options of [
      { context: {} },
      { expose: 'a' },
      { expose: [1] },
      { ambient: 'no' },
      { session: 1 },
    ]) {
      expect(await refusal(toggles, options)).toMatchObject({
        code: 'INVALID_CONFIGURATION',
        message: expect.stringContaining(`"${Object.keys(options)}"`),
      })
    }
  })
})
