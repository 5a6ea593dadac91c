import { exposedToggles, toggleMiddleware, togglesEndpoint } from '@togglery/adapter-express'
import express from 'express'
import { renderToString } from 'react-dom/server'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { listen } from '../../../test/adapters/frameworks.ts'
import { hasBrowser, launchBrowser } from '../../../test/support/browser.ts'
import { ready } from '../../core/test/support.ts'
import { bundle } from './bundle.ts'
import { app } from './fixtures/app.js'

describe.runIf(hasBrowser)('in Chromium', () => {
  let browser
  let script
  beforeAll(
    async () => void ([browser, script] = await Promise.all([launchBrowser(), bundle('fixtures/page.js')])),
  )
  afterAll(() => browser?.close())

  /** A server-rendered page under a strict policy. `server.intercept` may answer in the endpoint's place. */
  async function open(enabled = [], path = '/') {
    const { toggles, features } = await ready({
      providers: [{ driver: 'querystring' }, { driver: 'repository' }],
    })
    for (const name of enabled) await features.enable(name)
    const server = { statuses: [], intercept: undefined }
    const { url } = await listen(
      express()
        .use(toggleMiddleware(toggles))
        .get('/page.js', (_req, res) => res.type('js').send(script))
        .get('/favicon.ico', (_req, res) => res.status(204).end())
        .get('/live', (_req, res, next) => {
          res.on('finish', () => server.statuses.push(res.statusCode))
          return server.intercept ? server.intercept(res) : next()
        })
        .get('/live', togglesEndpoint())
        .get('/', (req, res) => {
          const head = 'bare' in req.query ? '' : res.locals.togglesScript({ nonce: 'abc' })
          const main = renderToString(app(exposedToggles(req.toggles)))
          res.set('Content-Security-Policy', "default-src 'self'; script-src 'self' 'nonce-abc'")
          res.send(`<!doctype html>${head}<main>${main}</main><script src="/page.js"></script>`)
        }),
    )
    const page = await browser.newPage()
    onTestFinished(() => page.close())
    const problems = []
    page.on('pageerror', (error) => problems.push(error.message))
    page.on('console', (message) => message.type() === 'error' && problems.push(message.text()))
    await page.goto(url + path)
    return {
      page,
      features,
      server,
      problems,
      isOn: (name) => page.evaluate((name) => window.featureToggle(name), name),
      focus: () => page.evaluate(() => window.dispatchEvent(new Event('focus'))),
      text: () => page.textContent('main'),
      commits: () => page.evaluate('window.themeCommits'),
    }
  }

  test('the first read equals the server’s, whatever is in a name', async () => {
    const names = [
      '</script><script>window.hacked=1</script>',
      '<!--<script>',
      'a\u2028b',
      `"'\\`,
      '$&',
      '__proto__',
      '🎉',
    ]
    const { page, isOn, problems, text } = await open(names)
    expect(await Promise.all(names.map(isOn))).toEqual(names.map(() => true))
    expect(await Promise.all(['toString', 'constructor', 'name', 'other'].map(isOn))).not.toContain(true)
    expect([await page.evaluate('window.hacked'), await text(), problems]).toEqual([
      undefined,
      'plainupgradelight',
      [],
    ])
  })

  test('the toggles are frozen, from the script and from the endpoint', async () => {
    const { page, isOn, features } = await open(['a'])
    const tamper = () =>
      page.evaluate('activeToggles.a.is_active = false; activeToggles.x = { is_active: true }')
    await tamper()
    expect([await isOn('a'), await isOn('x'), await isOn('__proto__')]).toEqual([true, false, false])
    await features.enable('b')
    await page.evaluate("void liveToggles('/live')")
    await expect.poll(() => isOn('b')).toBe(true)
    await tamper()
    expect([await isOn('a'), await isOn('x')]).toEqual([true, false])
  })

  test('on an interval it revalidates by ETag, and tells subscribers of changes alone', async () => {
    const { page, features, server, isOn } = await open(['a'])
    await page.evaluate(`
      window.calls = []
      subscribe(() => { throw new Error('A broken subscriber') })
      subscribe(() => calls.push(featureToggle('a')))
      subscribe(() => calls.push('removed'))()
      void liveToggles('/live', { interval: 0.05 })`)
    await expect.poll(() => server.statuses).toContain(304)
    await features.disable('a')
    await expect.poll(() => isOn('a')).toBe(false)
    const seen = server.statuses.length
    await expect.poll(() => server.statuses.length).toBeGreaterThan(seen + 2)
    expect(await page.evaluate('calls')).toEqual([false])
  })

  test('it revalidates on focus, until it is stopped', async () => {
    const { page, features, server, isOn, focus } = await open()
    await page.evaluate("void (window.stopLive = liveToggles('/live', { interval: 0 }))")
    await expect.poll(() => server.statuses).toEqual([200])
    await features.enable('a')
    await focus()
    await expect.poll(() => isOn('a')).toBe(true)
    await page.evaluate('stopLive(); window.fetches = 0; void (window.fetch = () => fetches++)')
    await focus()
    expect(await page.evaluate('fetches')).toBe(0)
  })

  test('a hidden page asks nothing, and catches up when it is shown', async () => {
    const { page, features, isOn } = await open()
    await features.enable('a')
    const fetches = await page.evaluate(`
      let fetches = 0
      const original = fetch
      window.fetch = (...args) => (fetches++, original(...args))
      Object.defineProperty(document, 'hidden', { value: true, configurable: true })
      liveToggles('/live', { interval: 0 })
      fetches`)
    expect(fetches).toBe(0)
    await page.evaluate(`
      delete document.hidden
      document.dispatchEvent(new Event('visibilitychange', { bubbles: true }))`)
    await expect.poll(() => isOn('a')).toBe(true)
  })

  test('a failed or strange answer leaves the toggles as they are, and it recovers', async () => {
    const { page, features, server, isOn, focus } = await open(['a'])
    const answers = [
      (res) => res.status(500).json({}),
      (res) => res.send('<h1>Log in</h1>'),
      (res) => res.json({ error: 'Log in' }),
      (res) => res.json([]),
      (res) => res.json(null),
      (res) => res.destroy(),
    ]
    for (const [index, answer] of answers.entries()) {
      server.intercept = answer
      if (index > 0) await focus()
      else
        await page.evaluate("errors = 0; void liveToggles('/live', { interval: 0, onError: () => errors++ })")
      await expect.poll(() => page.evaluate('errors')).toBe(index + 1)
      expect(await isOn('a')).toBe(true)
    }
    server.intercept = undefined
    await features.disable('a')
    await focus()
    await expect.poll(() => isOn('a')).toBe(false)
  })

  test('a slow answer never replaces a newer one', async () => {
    const { page } = await open()
    const seen = await page.evaluate(async () => {
      const answers = []
      window.fetch = () => new Promise((resolve) => answers.push(resolve))
      const answer = (index, name) => {
        answers[index]({ ok: true, text: async () => JSON.stringify({ [name]: { name, is_active: true } }) })
        return new Promise((resolve) => setTimeout(resolve))
      }
      window.liveToggles('/live', { interval: 0 })
      window.dispatchEvent(new Event('focus'))
      await answer(1, 'newer')
      await answer(0, 'older')
      return Object.keys(window.activeToggles)
    })
    expect(seen).toEqual(['newer'])
  })

  test('live mode keeps the page’s query overrides', async () => {
    const { page, features, isOn } = await open([], '/?feature=preview')
    await features.enable('a')
    await page.evaluate("void liveToggles('/live')")
    await expect.poll(() => isOn('a')).toBe(true)
    expect(await isOn('preview')).toBe(true)
  })

  test.each([
    ['the script', '/', 'hydrate()'],
    ['the provider’s prop', '/?bare', "hydrate(['vip', 'dark'])"],
  ])('React hydrates from %s without a mismatch, then follows changes', async (_source, path, hydrate) => {
    const { page, features, text, commits, problems } = await open(['vip', 'dark'], path)
    await page.evaluate(`window.rendered = document.querySelector('b'); ${hydrate}`)
    await expect.poll(commits).toBe(1)
    expect([await text(), await page.evaluate('rendered.isConnected')]).toEqual(['vipdark', true])
    await features.disable('vip')
    await page.evaluate("void liveToggles('/live')")
    await expect.poll(text).toBe('plainupgradedark')
    expect([await commits(), problems]).toEqual([1, []])
  })

  test('a change that arrives before hydration is no mismatch', async () => {
    const { page, features, text, isOn, problems } = await open(['vip'])
    await features.disable('vip')
    await page.evaluate("void liveToggles('/live')")
    await expect.poll(() => isOn('vip')).toBe(false)
    await page.evaluate('hydrate()')
    await expect.poll(text).toBe('plainupgradelight')
    expect(problems).toEqual([])
  })

  test('hydrating with other toggles than the server’s is reported, so the tests above can fail', async () => {
    const { page, problems } = await open(['vip'])
    await page.evaluate('hydrate([])')
    await expect.poll(() => problems.join()).toMatch(/hydrat/i)
  })
})
