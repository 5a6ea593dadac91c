import { once } from 'node:events'
import { connect, constants, createServer } from 'node:http2'
import { text } from 'node:stream/consumers'
import { toggleMiddleware } from '@togglery/adapter-koa'
import { featureToggle } from '@togglery/core/node'
import Koa from 'koa'
import { expect, onTestFinished, test } from 'vitest'
import { open } from '../../packages/core/test/support.ts'

test.each(['/koa', '/raw'])('over HTTP/2, an override at %s is ambient and stays private', async (path) => {
  const { toggles } = open({ providers: [{ driver: 'querystring' }] })
  const app = new Koa().use(toggleMiddleware(toggles)).use(async (ctx) => {
    const active = await new Promise((resolve) =>
      ctx.req.resume().on('end', () => resolve(featureToggle('a'))),
    )
    const headers = { 'Cache-Control': 'public', 'CDN-Cache-Control': 'max-age=60' }
    ctx.set(headers)
    ctx.body = String(active)
    if (ctx.path === '/raw') ctx.res.writeHead(200, headers)
  })
  const server = createServer(app.callback()).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const client = connect(`http://127.0.0.1:${server.address().port}`)
  onTestFinished(() => void (client.destroy(), server.close()))

  const stream = client.request({ ':method': 'POST', ':path': `${path}?feature=a` }).end('body')
  const [headers] = await once(stream, 'response')
  expect([await text(stream), headers['cache-control'], headers['cdn-cache-control']]).toEqual([
    'true',
    'private, no-store',
    undefined,
  ])
})

test('over HTTP/2, a release counts a 500 as a failure, and a stream that the client cancels not at all', async () => {
  const { toggles } = open()
  await toggles.features.release('x', { steps: [50], slow: 60_000 })
  const app = new Koa()
    .use(toggleMiddleware(toggles, { context: (ctx) => ({ user_id: ctx.path }) }))
    .use(async (ctx) => {
      ctx.toggles.isActive('x')
      if (ctx.path !== '/left') return void (ctx.status = Number(ctx.path.slice(1)))
      leaving.close(constants.NGHTTP2_CANCEL)
      await once(ctx.res, 'close')
      ctx.status = 500
    })
  const server = createServer(app.callback()).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const client = connect(`http://127.0.0.1:${server.address().port}`)
  onTestFinished(() => void (client.destroy(), server.close()))

  const leaving = client.request({ ':path': '/left' })
  await once(leaving, 'close')
  for (const path of ['/200', '/500']) await text(client.request({ ':path': path }))
  const counts = ({ on, off }) => [on.requests + off.requests, on.failed + off.failed]
  await expect.poll(() => toggles.features.releaseProgress('x').then(counts)).toEqual([2, 1])
})
