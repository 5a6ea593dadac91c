import { once } from 'node:events'
import { connect, createServer } from 'node:http2'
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
