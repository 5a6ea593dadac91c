import { fileURLToPath } from 'node:url'
import { mountAdmin } from '@togglery/adapter-express'
import { bearerToken, createAdmin } from '@togglery/admin'
import express from 'express'
import { build } from 'vite'
import { beforeAll, describe, expect, test } from 'vitest'
import { hasBrowser } from '../support/browser.js'
import { newToggles, useBrowser } from './dashboard.js'
import { listen } from './listen.js'

const HEADERS = [['authorization', 'Bearer web-token']]

describe.runIf(hasBrowser)('the real web provider, with its default options', () => {
  const open = useBrowser()
  let script

  beforeAll(async () => {
    const entry = fileURLToPath(new URL('ofrep-web-page.js', import.meta.url))
    const [{ output }] = await build({
      configFile: false,
      logLevel: 'silent',
      build: { write: false, minify: false, lib: { entry, formats: ['es'] } },
    })
    script = output[0].code
  })

  const site = () =>
    express()
      .get('/page.js', (_req, res) => res.type('js').send(script))
      .get('/', (_req, res) =>
        res.cookie('login', 'ada').send('<script type="module" src="page.js"></script>'),
      )

  async function start({
    authorize = bearerToken('web-token', { access: 'evaluate' }),
    elsewhere = false,
    clock = Date.now,
  } = {}) {
    const toggles = newToggles({ clock })
    await toggles.features.enable('checkout')
    const streams = []
    const app = site()
    // What the manual asks of CORS middleware.
    if (elsewhere) {
      app.use('/admin/toggles/ofrep', (req, res, next) => {
        res.set('access-control-allow-origin', '*')
        res.set('access-control-allow-headers', 'authorization, content-type, if-none-match')
        res.set('access-control-expose-headers', 'etag')
        return req.method === 'OPTIONS' ? res.end() : next()
      })
    }
    app.use('/admin/toggles/ofrep/v1/events', (_req, res, next) => streams.push(res) && next())
    app.use('/admin/toggles', mountAdmin(createAdmin(toggles, { authorize })))
    const origin = await listen(app)
    const { page, sees } = await open(elsewhere ? await listen(site()) : origin)
    async function connect(options) {
      await page.evaluate((given) => globalThis.connect(given), options)
      await sees('checkout: true')
      await expect.poll(() => streams.at(-1)?.headersSent).toBe(true)
    }
    return { toggles, origin, streams, page, sees, connect }
  }

  test.each([
    ['on the same origin', false, true],
    ['with a path as its base URL', false, false],
    ['on another origin', true, true],
  ])('follows a kill %s', async (_name, elsewhere, absolute) => {
    const { toggles, origin, streams, sees, connect } = await start({ elsewhere })
    await connect({ baseUrl: `${absolute ? origin : ''}/admin/toggles`, headers: HEADERS })
    await toggles.features.kill('checkout')
    await sees('checkout: false')
    await toggles.features.revive('checkout')
    await sees('checkout: true')
    expect(streams.map(({ statusCode }) => statusCode)).toEqual([200])
  })

  test('follows a date window that closes, though the revision stays', async () => {
    const closes = Date.parse('2100-01-01T00:00:00Z')
    let now = closes - 100
    const { toggles, sees, connect } = await start({ clock: () => now })
    await toggles.features.enable('checkout', { end_date: new Date(closes).toISOString() })
    await connect({ baseUrl: '/admin/toggles', headers: HEADERS })
    now = closes + 1
    await sees('checkout: false')
  })

  test("follows a kill under the application's own login", async () => {
    const authorize = ({ headers }) =>
      headers.get('cookie') === 'login=ada' && { actor: 'ada', access: 'evaluate' }
    const { toggles, sees, connect } = await start({ authorize })
    await connect({ baseUrl: '/admin/toggles' })
    await toggles.features.kill('checkout')
    await sees('checkout: false')
  })

  test('learns of a kill that came while its stream was cut, and of one after it started from its cache', async () => {
    const { toggles, streams, page, sees, connect } = await start()
    const options = { baseUrl: '/admin/toggles', headers: HEADERS }
    await connect(options)
    streams[0].destroy()
    await toggles.features.kill('checkout')
    await sees('checkout: false')
    await toggles.features.revive('checkout')
    await sees('checkout: true')
    await page.reload()
    await connect(options)
    await toggles.features.kill('checkout')
    await sees('checkout: false')
  })
})
