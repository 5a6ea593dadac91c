import { setImmediate as tick } from 'node:timers/promises'
import { GateClosedError, mountAdmin, requireToggle, toggleMiddleware } from '@togglery/adapter-hono'
import { createAdmin } from '@togglery/admin'
import { featureToggle } from '@togglery/core/node'
import { Hono } from 'hono'
import { cache } from 'hono/cache'
import { HTTPException } from 'hono/http-exception'
import { stream, streamSSE } from 'hono/streaming'
import { expect, onTestFinished, test, vi } from 'vitest'
import { open, ready } from '../../packages/core/test/support.ts'

const overridable = () => open({ providers: [{ driver: 'querystring' }, { driver: 'session' }] }).toggles

async function forSeven() {
  const opened = await ready()
  await opened.features.enable('vip', { user_ids: [7] })
  const app = new Hono().use(toggleMiddleware(opened.toggles, { context: () => ({ user_id: 7 }) }))
  const waits = []
  const ask = (init?) => app.request('/', init, {}, { waitUntil: (work) => waits.push(work) })
  return { ...opened, app, waits, ask }
}

test('a closed gate is an HTTPException, which the usual error handler passes on', async () => {
  const { app, ask } = await forSeven()
  let seen
  app.get('/', requireToggle('beta', true, 403))
  app.onError((error, c) => ((seen = error) instanceof HTTPException ? error.getResponse() : c.text('', 500)))
  expect([(await ask()).status, seen.cause instanceof GateClosedError]).toEqual([403, true])
})

test.each([
  ['a header that earlier middleware sets last', (c) => c.header('Cache-Control', 'public')],
  ['a direct change', (c) => c.res.headers.set('Cache-Control', 'public')],
  ['a new response', (c) => void (c.res = new Response('', { headers: { 'CDN-Cache-Control': 'public' } }))],
])('an overridden response stays private despite %s', async (_what, change) => {
  const app = new Hono()
    .use(async (c, next) => change(c, await next()))
    .use(toggleMiddleware(overridable()))
    .get('/', (c) => c.text('page'))
  const { headers } = await app.request('/?feature=a')
  expect([headers.get('cache-control'), headers.get('cdn-cache-control')]).toEqual([
    'private, no-store',
    null,
  ])
})

test('a response with fixed headers is made private too', async () => {
  const app = new Hono()
    .use(toggleMiddleware(overridable()))
    .get('/', () => Response.redirect('http://shop/'))
  const { status, headers } = await app.request('/?feature=a')
  expect([status, headers.get('location'), headers.get('cache-control')]).toEqual([
    302,
    'http://shop/',
    'private, no-store',
  ])
})

test('Hono’s cache does not keep a page that a session has overridden', async () => {
  const put = vi.fn()
  vi.stubGlobal('caches', { open: async () => ({ match: async () => undefined, put }) })
  onTestFinished(() => void vi.unstubAllGlobals())
  const session = (c) => (c.req.path === '/tester' ? { 'feature-toggles': { a: true } } : {})
  const app = new Hono()
    .use(toggleMiddleware(overridable(), { session }))
    .use(cache({ cacheName: 'pages', wait: true }))
    .get('*', (c) => c.json(c.var.toggles.isActive('a')))
  expect([await (await app.request('/tester')).json(), put.mock.calls.length]).toEqual([true, 0])
  expect([await (await app.request('/guest')).json(), put.mock.calls.length]).toEqual([false, 1])
})

test.each([
  ['stream', (c, late) => stream(c, async (out) => void (await out.write(await late())))],
  ['streamSSE', (c, late) => streamSSE(c, async (out) => void (await out.write(await late())))],
])(
  'the code of %s has its user, and the platform waits for the counts when it ends',
  async (_how, respond) => {
    const { app, ask, waits, logs } = await forSeven()
    let release
    const released = new Promise((resolve) => (release = resolve))
    app.get('/', (c) => respond(c, () => released.then(() => String(featureToggle('vip')))))
    const response = await ask()
    await tick()
    expect(waits).toHaveLength(0)
    release()
    expect([await response.text(), waits.length, logs]).toEqual(['true', 1, []])
  },
)

test('a stream also ends its request when the client leaves, or asks for the head alone', async () => {
  const { app, ask, waits } = await forSeven()
  app.get('/', (c) => c.body(new ReadableStream()))
  await (await ask()).body.cancel()
  await ask({ method: 'HEAD' })
  expect(waits).toHaveLength(2)
})

test('executionCtx.waitUntil lasts until the usage counts are stored', async () => {
  const { app, ask, waits, features } = await forSeven()
  const stored = vi.spyOn(features.repository.analytics, 'record')
  app.get('/', (c) => c.json(c.var.toggles.isActive('vip')))
  await ask()
  await Promise.all(waits)
  expect(stored.mock.calls).toMatchObject([[{ usage: [{ name: 'vip' }] }]])
})

const adminOf = (basePath?) =>
  createAdmin(open().toggles, { basePath, authorize: () => ({ actor: 'ada', access: 'read' }) })

test.each([
  ['a parameter', (app) => app.use('/:area{[a-z]+}/my toggles/*', mountAdmin(adminOf()))],
  ['a sub-app', (app) => app.route('/ops', new Hono().all('/my toggles/*', mountAdmin(adminOf())))],
  ['basePath', (app) => app.use(mountAdmin(adminOf('/ops/my toggles')))],
])('the dashboard finds its prefix with %s', async (_how, mount) => {
  const app = mount(new Hono()).get('*', (c) => c.text('the application'))
  expect(await (await app.request('/ops/my%20toggles/api/features')).json()).toMatchObject({ features: [] })
  expect(await (await app.request('/ops/api/features')).text()).toBe('the application')
})

test('a dashboard that is mounted without a wildcard says so', async () => {
  const app = new Hono().use('/ops', mountAdmin(adminOf())).onError((error, c) => c.text(error.message))
  expect(await (await app.request('/ops')).text()).toContain('End its path with /*')
})
