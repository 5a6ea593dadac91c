import { cpSync, readFileSync } from 'node:fs'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, describe, expect, onTestFailed, onTestFinished, beforeEach, test } from 'vitest'
import { hasBrowser, launchBrowser } from '../../support/browser.js'
import { findSql } from '../../support/sql-servers.js'
import { TcpProxy } from '../../support/tcp-proxy.js'
import { build, MANUAL, NEXT, openStore, SECRETS, serve, writeApplication } from './application.js'

const postgres = await findSql('postgres')
afterAll(() => postgres?.stop())

const PRIVATE = 'private, no-store'
const KEY = `feature_token=${SECRETS.TOGGLE_KEY}`

describe.runIf(postgres).each([
  { title: 'next start', name: 'plain', standalone: false },
  { title: 'standalone, with cacheComponents and trailingSlash', name: 'standalone', standalone: true },
])('$title', ({ name, standalone }) => {
  let folder, buildLog, store, app, browser, start, moved

  beforeAll(async () => {
    folder = writeApplication(name, MANUAL, ['shared', name])
    buildLog = await build(folder)
    start = (variables) => serve(folder, [NEXT, 'start', '--hostname', '127.0.0.1'], variables)
    if (standalone) {
      // Away from the project's node_modules, as in an image.
      moved = await mkdtemp(join(tmpdir(), 'togglery-standalone-'))
      cpSync(join(folder, '.next/standalone'), moved, { recursive: true, verbatimSymlinks: true })
      cpSync(join(folder, '.next/static'), join(moved, name, '.next/static'), { recursive: true })
      start = (variables) => serve(join(moved, name), ['server.js'], variables)
    }
    store = await openStore(postgres!.url)
    for (const feature of ['new_checkout', 'beta', 'dark_mode', 'free_shipping'])
      await store.api.features.enable(feature, { user_ids: ['ann'] })
    await store.api.features.enable('sale')
    app = await start({ DATABASE_URL: store.url })
    if (hasBrowser) browser = await launchBrowser()
  })

  afterAll(async () => {
    await browser?.close()
    await app?.stop()
    await store?.close()
    if (moved) await rm(moved, { recursive: true })
  })

  beforeEach(() => {
    const from = app.log.length
    onTestFailed(() => console.log(app.log.slice(from)))
  })

  const address = (path, server = app) =>
    server.origin + (standalone ? path.replace(/^([^.?]*[^./?])(\?|$)/, '$1/$2') : path)

  async function get(path, { user, server, ...headers } = {} as never) {
    if (user) headers.cookie = `user=${user}`
    const reply = await fetch(address(path, server), { headers, redirect: 'manual' })
    const text = await reply.text()
    const cookie = reply.headers
      .getSetCookie()
      .map((line) => line.split(';')[0])
      .join('; ')
    return {
      status: reply.status,
      headers: reply.headers,
      cache: reply.headers.get('cache-control'),
      cookie,
      text,
    }
  }
  const text = async (...args) => (await get(...args)).text

  async function visit(path, user?) {
    const context = await browser.newContext()
    onTestFinished(() => context.close())
    if (user) await context.addCookies([{ name: 'user', value: user, url: app.origin }])
    const page = await context.newPage()
    page.setDefaultTimeout(60_000)
    const errors = []
    page.on('pageerror', (error) => errors.push(error.message))
    // Every text that the heading ever has.
    await page.addInitScript(() => {
      const headings = (window.headings = [])
      new MutationObserver(() => {
        const now = document.querySelector('h1')?.textContent
        if (now && now !== headings.at(-1)) headings.push(now)
      }).observe(document, { subtree: true, childList: true, characterData: true })
    })
    await page.goto(address(path))
    return { page, errors, shows: (heading) => page.getByRole('heading', { name: heading }).waitFor() }
  }

  describe('static pages', () => {
    test('the build needs no database, warns of nothing, and leaves a page without checks static', () => {
      expect(buildLog).not.toMatch(/warn|⚠|error/i)
      expect(buildLog).toMatch(/○ \/about/)
      if (standalone)
        expect(readFileSync(join(folder, '.next/server/app/index.html'), 'utf8')).not.toContain('checkout')
      else expect(buildLog).toMatch(/ƒ \/\n/)
    })

    test('the first request of a process waits for the store, and a kill reaches the page', async () => {
      expect(await text('/', { user: 'ann' })).toContain('New checkout')
      await store.api.features.kill('new_checkout')
      await expect.poll(() => text('/', { user: 'ann' })).toContain('Old checkout')
      await store.api.features.revive('new_checkout')
      await expect.poll(() => text('/', { user: 'ann' })).toContain('New checkout')
    })

    test.each(['ambient', 'api', 'scope', 'features', 'cache'])(
      'a check by %s is never baked in',
      async (how) => {
        const from = app.log.length
        expect(await text('/baked/none')).toContain('Baked nothing')
        for (let time = 0; time < 2; time++)
          expect(await text(`/baked/${how}`)).not.toMatch(/Baked (true|false)/)
        await expect
          .poll(() => app.log.slice(from))
          .toMatch(how === 'cache' ? 'unstable_cache' : 'toggles.forRequest()')
      },
    )

    test.skipIf(standalone)('force-static does not turn the user into a guest', async () => {
      expect((await get('/forced/1')).status).toBe(500)
      await expect.poll(() => app.log).toContain('use toggles.forStaticPage()')
    })

    test('a page that asks for it keeps its answer', async () => {
      expect(await text('/pricing/nl')).toContain('<h1>Sale')
      await store.api.features.disable('sale')
      await expect.poll(() => text('/api/bare?name=sale')).toBe('false')
      expect(await text('/pricing/nl')).toContain('<h1>Sale')
      expect(await text('/pricing/be')).toContain('<h1>Prices')
    })

    test('without its store, such a page fails, and the others answer with "off"', async () => {
      const link = await TcpProxy.start(store.url)
      link.down()
      const server = await start({ DATABASE_URL: link.url })
      onTestFinished(() => server.stop().then(() => link.close()))
      expect(await text('/pricing/fr', { server })).not.toMatch(/<h1>(Prices|Sale)/)
      await expect.poll(() => server.log).toContain('would bake "off" into the page')
      expect(await text('/', { server, user: 'ann' })).toContain('Old checkout')
    })
  })

  describe('the scope', () => {
    test('each request is checked for its own user, with many in flight', async () => {
      const users = Array.from({ length: 60 }, (_, at) => (at % 3 ? 'bob' : 'ann'))
      const answers = await Promise.all(users.map((user) => text('/api/user', { user })))
      expect(answers).toEqual(users.map((user) => String(user === 'ann')))
    })

    test('a layout and its page share one, and all bundles share one API', async () => {
      const html = await text('/probe', { user: 'ann', 'x-trace': 'once' })
      expect(html).toContain('layout true')
      expect(html).toContain('page true')
      const { contexts, created } = JSON.parse(await text('/api/seen'))
      expect(contexts.filter((trace) => trace === 'once')).toHaveLength(1)
      expect(created).toBe(1)
      expect(app.log).toContain('At the start: true')
    })

    test('an answer holds for the request while the feature changes, but its own write is seen', async () => {
      expect(JSON.parse(await text('/api/write?name=written'))).toEqual({
        before: false,
        held: false,
        own: true,
      })
    })

    test.runIf(hasBrowser)('an action has one, and the render after it sees the login', async () => {
      const { page, shows } = await visit('/probe')
      await shows('page false')
      await page.getByRole('button').click()
      await shows('page true, before false')
    })

    test('a context that fails is reported, and the request is a guest’s', async () => {
      expect(await text('/api/user', { user: 'broken' })).toBe('false')
      await expect.poll(() => app.log).toContain('The login broke.')
    })

    test('a context may redirect', async () => {
      const { status, headers } = await get('/api/user', { user: 'expired' })
      expect([status, headers.get('location')]).toEqual([307, '/login'])
    })

    test('a context that checks a toggle is refused, and does not hang', async () => {
      expect(await text('/api/user', { user: 'circular' })).toBe('false')
      await expect.poll(() => app.log).toContain('cannot check a toggle')
    })

    test('the ambient helpers see the user in a wrapped handler, and throw where they cannot', async () => {
      expect(await text('/api/shipping', { user: 'ann' })).toBe('{"cost":0}')
      expect(await text('/api/shipping')).toBe('{"cost":4}')
      expect(await text('/unwrapped', { user: 'ann' })).toMatch(
        /id="ambient">An ambient helper .* not know the user/,
      )
    })

    test('the first request after a freeze sees a kill made during it', async () => {
      await store.api.features.enable('frozen')
      // Through the link, no notification can arrive first.
      const link = await TcpProxy.start(store.url)
      const server = await start({ DATABASE_URL: link.url })
      onTestFinished(() => server.stop().then(() => link.close()))
      expect(await text('/api/bare?name=frozen', { server })).toBe('true')
      server.child.kill('SIGSTOP')
      try {
        link.cut()
        await store.api.features.kill('frozen')
        await sleep(1500)
      } finally {
        server.child.kill('SIGCONT')
      }
      expect(await text('/api/bare?name=frozen', { server })).toBe('false')
    })

    test('usage counts outlast a shutdown, which an open dashboard does not hold up', async () => {
      await store.api.features.enable('counted')
      const server = await start({ DATABASE_URL: store.url })
      onTestFinished(() => server.stop())
      const authorization = `Bearer ${SECRETS.TOGGLERY_TOKEN}`
      const events = await fetch(address('/admin/toggles/api/events', server), { headers: { authorization } })
      for (let time = 0; time < 3; time++) await get('/api/bare?name=counted', { server })
      void server.stop()
      await expect.poll(() => server.child.exitCode, { timeout: 40_000 }).not.toBeNull()
      expect(await events.text()).toContain('event: status')
      expect(await store.api.analytics.usage(['counted'])).toMatchObject([{ on: 3, off: 0 }])
    })
  })

  describe('gates', () => {
    test('a closed one shows the not-found page', async () => {
      expect(await text('/beta', { user: 'ann' })).toContain('<h1>Beta')
      const closed = await get('/beta')
      expect(closed.text).not.toContain('Beta')
      expect(closed.text).toContain('NEXT_HTTP_ERROR_FALLBACK;404')
      // Below loading.tsx, the status has gone out.
      expect(closed.status).toBe(standalone ? 200 : 404)
      expect((await get('/api/notFound')).status).toBe(404)
    })

    test('in a wrapped handler it has any status, awaits a conditional, and names no toggle', async () => {
      expect(await text('/api/gate?name=slow')).toBe('"open"')
      for (const name of ['is_ann', 'failing'])
        expect(await get(`/api/gate?name=${name}`)).toMatchObject({ status: 402, text: 'Payment Required' })
    })

    test('in the proxy it follows a switch', async () => {
      expect((await get('/shop')).status).toBe(200)
      await store.api.features.enable('maintenance', { user_ids: ['bob'] })
      await expect.poll(async () => (await get('/shop', { user: 'bob' })).status).toBe(503)
      expect((await get('/shop')).status).toBe(200)
    })

    test('a status that a page cannot have is refused while the gate is still open', async () => {
      expect(await text('/unwrapped')).toContain('id="gate">Next.js cannot end a page or an action with 503')
    })
  })

  describe('overrides', () => {
    test('the query reaches a page, only with the key, and keeps it out of caches', async () => {
      const page = await get(`/?feature[]=new_checkout&${KEY}`)
      expect(page.text).toContain('New checkout')
      expect([page.cache, page.headers.get('cdn-cache-control')]).toEqual([PRIVATE, 'no-store'])
      expect(await text('/?feature=new_checkout&feature_token=wrong&%zz=%')).toContain('Old checkout')
      expect((await get('/about?feature=new_checkout')).cache).toMatch(/s-maxage/)
    })

    test('a handler’s own caching headers give way only to an override', async () => {
      for (const route of ['wrapped', 'bare']) {
        const path = `/api/${route}?name=beta&feature=beta`
        expect(await get(path)).toMatchObject({ text: 'false', cache: 'public, max-age=60' })
        expect(await get(`${path}&${KEY}`)).toMatchObject({ text: 'true', cache: PRIVATE })
      }
      expect((await get(`/api/wrapped?feature=beta&name=beta&${KEY}`)).headers.has('surrogate-control')).toBe(
        false,
      )
    })

    test('a wrapped handler needs no help from the proxy, which does not know its key', async () => {
      const path = '/api/gate?feature_token=probe-key&feature=is_ann&feature_off=slow'
      expect(await get(`${path}&name=is_ann`)).toMatchObject({ status: 200, cache: PRIVATE })
      expect(await get(`${path}&name=slow`)).toMatchObject({ status: 402, cache: PRIVATE })
    })

    test('the proxy drops a query header that the client sent', async () => {
      expect(await text('/api/bare?name=beta', { 'x-togglery-query': `?feature=beta&${KEY}` })).toBe('false')
    })

    test('a sticky one lasts, in a cookie that cannot be edited', async () => {
      const { cookie, headers } = await get(`/about?feature=beta&${KEY}`)
      expect(headers.get('set-cookie')).toMatch(/; Path=\/; HttpOnly; SameSite=lax$/)
      for (const route of ['wrapped', 'bare'])
        expect(await get(`/api/${route}?name=beta`, { cookie })).toMatchObject({
          text: 'true',
          cache: PRIVATE,
        })
      const edited = Buffer.from('{"feature-toggles":{"beta":true,"labs":true}}').toString('base64url')
      for (const value of [
        cookie.replace(/=[^.]*/, `=${edited}`),
        `togglery-overrides=${edited}`,
        'togglery-overrides=.',
      ])
        expect(await get('/api/bare?name=beta', { cookie: value })).toMatchObject({
          status: 200,
          text: 'false',
        })
    })

    test.runIf(hasBrowser)('an action sets one for the session, and a handler clears it', async () => {
      const { page, shows } = await visit('/labs')
      await page.getByRole('button', { name: 'Join' }).click()
      await shows('You are in')
      await page.reload()
      await shows('You are in')
      expect(await (await page.goto(address('/api/leave'))).text()).toBe('false')
      expect(await page.context().cookies()).toEqual([])
    })

    test('a change that cannot be kept is refused', async () => {
      expect(await text('/unwrapped')).toContain('id="session">Cookies can only be modified')
      expect(JSON.parse(await text('/api/flood'))).toEqual([expect.stringContaining('no longer fit'), false])
      const names = Array.from({ length: 40 }, (_, at) => `feature=${'x'.repeat(100)}${at}`).join('&')
      expect(await get(`/about?${names}&${KEY}`)).toMatchObject({ status: 200, cookie: '' })
      await expect.poll(() => app.log).toContain('Sticky overrides were not kept.')
    })

    test.runIf(standalone)('what the application’s proxy sends is kept', async () => {
      const rewritten = await get(`/rewritten?feature=labs&${KEY}`)
      expect(rewritten.text).toContain('New checkout')
      expect(rewritten.cookie).toMatch(/own=kept.*togglery-overrides=/)
      const away = await get(`/away?feature=beta&${KEY}`)
      expect([away.status, away.headers.get('location'), away.cache]).toEqual([
        302,
        expect.stringMatching(/\/true/),
        PRIVATE,
      ])
    })
  })

  describe('the browser', () => {
    test('gets only what is exposed, with async conditionals awaited', async () => {
      expect(await text('/probe', { user: 'ann' })).toContain('exposed is_ann,slow.')
      const html = await text('/shop', { user: 'ann' })
      expect(html).toContain('<h1>Dark')
      expect(html).not.toContain('free_shipping')
    })

    test('the endpoint answers 304 until this user’s answers change', async () => {
      const first = await get('/toggles.json', { user: 'ann' })
      expect([Object.keys(JSON.parse(first.text)), first.cache]).toEqual([['dark_mode'], 'private, no-cache'])
      const known = { 'if-none-match': first.headers.get('etag') }
      expect((await get('/toggles.json', { user: 'ann', ...known })).status).toBe(304)
      expect(await get('/toggles.json', known)).toMatchObject({ status: 200, text: '{}' })
    })

    test.runIf(hasBrowser)('hydrates without a flicker, and follows a kill in live mode', async () => {
      const { page, errors, shows } = await visit('/shop', 'ann')
      // Live mode starts after hydration.
      await page.waitForFunction(() => window.activeToggles)
      expect(await page.evaluate(() => window.headings)).toEqual(['Dark'])
      await store.api.features.kill('dark_mode')
      await expect.poll(() => text('/toggles.json', { user: 'ann' })).toBe('{}')
      await page.evaluate(() => dispatchEvent(new Event('focus')))
      await shows('Light')
      expect(errors).toEqual([])
    })
  })

  describe('the dashboard', () => {
    test.runIf(hasBrowser)(
      'signs in, switches a feature for the application, and follows changes',
      async () => {
        await store.api.features.add('by_hand')
        const { page, errors } = await visit(`/admin/toggles?token=${SECRETS.TOGGLERY_TOKEN}`)
        await page.getByRole('switch', { name: /by_hand/ }).click()
        await expect.poll(() => text('/api/bare?name=by_hand')).toBe('true')
        await store.api.features.add('from_elsewhere')
        await page.getByRole('switch', { name: /from_elsewhere/ }).waitFor()
        await page.goto(address('/admin/toggles'))
        await page.getByRole('switch', { name: /by_hand/, checked: true }).waitFor()
        expect(errors).toEqual([])
      },
    )

    test('its API refuses strangers, keeps the status of errors, and takes any name', async () => {
      const call = async (method, path, body?, token = SECRETS.TOGGLERY_TOKEN) => {
        const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' }
        const init = { method, headers, body: body && JSON.stringify(body) }
        return (await fetch(address(`/admin/toggles${path}`), init)).status
      }
      const name = 'a/b ü%'
      const path = `/api/features/${encodeURIComponent(name)}`
      expect([
        await call('GET', ''),
        await call('POST', '/api/features', { name }, 'wrong'),
        await call('POST', '/api/features', { name }),
        await call('POST', '/api/features', { name }),
        await call('PATCH', path, { enabled: true }),
        await call('POST', '/ofrep/v1/evaluate/flags', { context: { targetingKey: '1' } }),
        await call('DELETE', path),
        await call('GET', path),
      ]).toEqual([200, 401, 201, 409, 200, 200, 204, 404])
    })
  })
})
