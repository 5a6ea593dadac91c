import { setImmediate as tick } from 'node:timers/promises'
import view from '@fastify/view'
import { mountAdmin, requireToggle, togglePlugin } from '@togglery/adapter-fastify'
import { createAdmin } from '@togglery/admin'
import { featureToggle } from '@togglery/core/node'
import ejs from 'ejs'
import Fastify from 'fastify'
import { expect, onTestFinished, test } from 'vitest'
import { open, ready } from '../../packages/core/test/support.ts'

function create() {
  const app = Fastify()
  onTestFinished(() => app.close())
  return app
}

async function withVip() {
  const opened = await ready()
  await opened.features.enable('vip', { user_ids: [7] })
  return opened
}

const logIn = async (request) => void (request.user = await tick({ id: request.query.user }))
const byUser = (request) => ({ user_id: request.user?.id })

test.each([
  ['a plain context', { context: byUser }, { preHandler: [logIn, requireToggle('vip')] }],
  [
    'an async one, with a later hook',
    { context: async (request) => byUser(request), hook: 'preHandler' },
    { onRequest: logIn, preHandler: requireToggle('vip') },
  ],
])('a route’s gate and handler see the user of the route’s login, with %s', async (_how, options, hooks) => {
  const { toggles, logs } = await withVip()
  const app = create().register(togglePlugin, { toggles, ...options })
  app.post('/', hooks, async () => [featureToggle('vip')])
  const post = (user) => app.inject({ method: 'POST', url: '/', query: { user }, payload: { a: 1 } })
  expect([(await post(7)).json(), (await post(8)).statusCode, logs]).toEqual([[true], 404, []])
})

test('a hook that Fastify does not have is refused', async () => {
  const app = create().register(togglePlugin, { toggles: open().toggles, hook: 'prehandler' })
  await expect(app.ready()).rejects.toThrow('"hook" of togglePlugin')
})

test.each(['before', 'after'])('templates get the helpers, with @fastify/view %s us', async (order) => {
  const { toggles } = await withVip()
  const plugins = [
    [view, { engine: { ejs } }],
    [togglePlugin, { toggles, context: () => ({ user_id: 7 }) }],
  ]
  const app = create()
  for (const plugin of order === 'before' ? plugins : plugins.reverse()) app.register(...plugin)
  app.get('/', (_request, reply) => reply.viewAsync({ raw: "<%= featureToggle('vip') %>" }))
  expect((await app.inject('/')).body).toBe('true')
})

const adminOf = (basePath?) =>
  createAdmin(open().toggles, { basePath, authorize: () => ({ actor: 'ada', access: 'read' }) })

test.each([
  ['a parameter', undefined, { prefix: '/:area/my toggles' }],
  ['basePath', '/ops/my toggles', {}],
])(
  'the dashboard finds its prefix with %s, and other routes keep their parser',
  async (_how, base, options) => {
    const app = create().register(mountAdmin(adminOf(base)), options)
    app.post('/echo', async (request) => request.body)
    expect((await app.inject('/ops/my%20toggles/api/features?')).json()).toMatchObject({ features: [] })
    expect((await app.inject('/ops/my%20toggles')).statusCode).toBe(308)
    expect((await app.inject({ method: 'POST', url: '/echo', payload: { a: 1 } })).json()).toEqual({ a: 1 })
  },
)

test('an open event stream does not hold up the app’s close', async () => {
  const app = Fastify().register(mountAdmin(adminOf()))
  const response = await fetch(`${await app.listen({ port: 0, host: '127.0.0.1' })}/api/events`)
  await app.close()
  expect([response.status, await response.text()]).toEqual([200, expect.any(String)])
})
