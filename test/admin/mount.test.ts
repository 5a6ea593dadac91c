import { bodyParser } from '@koa/bodyparser'
import { mountAdmin as inExpress } from '@togglery/adapter-express'
import { mountAdmin as inKoa } from '@togglery/adapter-koa'
import { createAdmin } from '@togglery/admin'
import { createToggleApi } from '@togglery/core'
import { requestListener } from '@togglery/core/node'
import express5 from 'express'
import express4 from 'express4'
import Koa3 from 'koa'
import koaMount from 'koa-mount'
import Koa2 from 'koa2'
import { describe, expect, test } from 'vitest'
import { listen } from './listen.js'

const PREFIX = '/ops/feature%20toggles'

const withExpress = (express, mount) => (admin, parser) => {
  const app = express()
  app.use((req, res, next) => {
    req.login = req.headers['x-login']
    res.append('set-cookie', 'session=1')
    next()
  })
  if (parser) app.use(express.json({ limit: '10mb' }), express.urlencoded({ extended: false }))
  mount(app, inExpress(admin), express)
  app.use((_req, res) => res.send('the application'))
  return app
}

const withKoa = (Koa, mount) => (admin, parser, errors) => {
  const app = new Koa().on('error', (error) => errors.push(error))
  app.use(async (ctx, next) => {
    ctx.login = ctx.get('x-login')
    await next()
    // As a session does, after the handler.
    ctx.cookies.set('session', '1')
  })
  if (parser) app.use(bodyParser({ jsonLimit: '10mb' }))
  app.use(mount(admin))
  app.use((ctx) => (ctx.body = 'the application'))
  return app.callback()
}

const direct = (app, handler) => app.use(PREFIX, handler)
const nested = (app, handler, express) =>
  app.use('/:area', express.Router().use('/feature%20toggles', handler))

const FRAMEWORKS = [
  ['Express 4', withExpress(express4, direct)],
  ['Express 5', withExpress(express5, direct)],
  ['Express 5, in a router with a parameter', withExpress(express5, nested)],
  ['Express 5, at the root with basePath', withExpress(express5, (app, handler) => app.use(handler)), PREFIX],
  ['Koa 2', withKoa(Koa2, (admin) => inKoa(admin, '/ops/feature toggles/'))],
  ['Koa 3', withKoa(Koa3, (admin) => inKoa(admin, PREFIX))],
  ['Koa 3, under koa-mount', withKoa(Koa3, (admin) => koaMount(PREFIX, inKoa(admin)))],
]

const post = (body) => ({ method: 'POST', body, duplex: 'half' })

describe.each(FRAMEWORKS)('%s', (_name, build, basePath) => {
  async function start(parser = false) {
    const toggles = createToggleApi()
    const errors = []
    const authorize = (_request, { login }) => Boolean(login) && { actor: login, access: 'write' }
    const admin = createAdmin(toggles, { authorize, basePath })
    const origin = await listen(build(admin, parser, errors))
    const ask = (path, init = {}) =>
      fetch(origin + PREFIX + path, {
        redirect: 'manual',
        headers: { 'x-login': 'ada', 'content-type': 'application/json' },
        ...init,
      })
    return { toggles, admin, origin, ask, errors }
  }

  test.each([false, true])(
    "writes as the application's user, with a body parser first: %s",
    async (parser) => {
      const { toggles, ask } = await start(parser)
      const created = await ask('/api/features', post(JSON.stringify({ name: 'a/é', enabled: true })))
      expect(created.status).toBe(201)
      expect(created.headers.get('set-cookie')).toContain('session=1')
      expect((await ask('/api/features/a%2F%C3%A9/kill', post())).status).toBe(200)
      expect((await ask('/api/features/a%2F%C3%A9', { method: 'DELETE' })).status).toBe(204)
      expect(await toggles.features.history('a/é')).toMatchObject([
        { action: 'remove', actor: 'ada' },
        { action: 'kill' },
        { action: 'add', after: { enabled: true } },
      ])
      expect((await ask('/api/features', { headers: {} })).status).toBe(401)
    },
  )

  test.each([false, true])('a body above 2 MiB gives 413, with a body parser first: %s', async (parser) => {
    const { ask } = await start(parser)
    const json = JSON.stringify({ name: 'x'.repeat(3 * 2 ** 20) })
    for (const body of [json, new Blob([json]).stream()]) {
      const response = await ask('/api/features', post(body))
      expect([response.status, (await response.json()).code]).toEqual([413, 'LIMIT_EXCEEDED'])
    }
    expect((await ask('/api/features')).status).toBe(200)
  })

  test('adds the closing slash, and leaves other paths to the application', async () => {
    const { origin, ask } = await start()
    const { headers } = await ask('?a=1')
    expect(new URL(headers.get('location'), origin + PREFIX).href).toBe(`${origin}${PREFIX}/?a=1`)
    expect(await (await ask('-elsewhere')).text()).toBe('the application')
  })

  test('streams changes as they happen, and a client that leaves is no error', async () => {
    const { toggles, admin, ask, errors } = await start()
    const leaving = (await ask('/api/events')).body.getReader()
    await leaving.read()
    await leaving.cancel()
    const { body, headers } = await ask('/api/events')
    expect(headers.get('connection')).toBe('close')
    const staying = body.pipeThrough(new TextDecoderStream())
    await toggles.features.enable('live')
    let text = ''
    for await (const chunk of staying) if ((text += chunk).includes('"name":"live"')) admin.close()
    expect(text).toContain('event: change')
    expect(errors).toEqual([])
  })
})

test('a plain Node.js server serves it too', async () => {
  const authorize = () => ({ actor: 'ada', access: 'read' })
  const origin = await listen(requestListener(createAdmin(createToggleApi(), { authorize, basePath: '/t' })))
  expect(await (await fetch(`${origin}/t/api/features`)).json()).toMatchObject({ features: [] })
  expect((await fetch(`${origin}/api/features`)).status).toBe(404)
})

test('a body that other middleware has swallowed is refused, not taken for an empty one', async () => {
  const toggles = createToggleApi()
  await toggles.features.add('a')
  const app = express5().use((req, _res, next) => req.resume().on('end', next))
  app.use(inExpress(createAdmin(toggles, { authorize: () => ({ actor: 'ada', access: 'write' }) })))
  const response = await fetch(`${await listen(app)}/api/features/a/enable`, {
    ...post('{"conditions":{"rollout":1}}'),
    headers: { 'content-type': 'application/json' },
  })
  expect(response.status).toBe(400)
  expect(toggles.isActive('a')).toBe(false)
})
