import { exposedToggles, toggleMiddleware, togglesEndpoint } from '@togglery/adapter-express'
import express from 'express'
import { renderToString } from 'react-dom/server'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { listen } from '../../../test/adapters/frameworks.ts'
import { hasBrowser, launchBrowser } from '../../../test/support/browser.ts'
import { ready } from '../../core/test/support.ts'
import { bundle } from './bundle.ts'
import { shop } from './fixtures/shop.js'

const only = (value) => [{ name: 'only', weight: 1, value }]
const FEATURES = [
  {
    name: 'button',
    enabled: true,
    variants: [
      { name: 'blue', weight: 1, value: { size: 1 } },
      { name: 'green', weight: 0, value: { size: 2 } },
    ],
  },
  {
    name: 'limit',
    enabled: true,
    variants: [
      { name: 'none', weight: 0, value: 0 },
      { name: 'low', weight: 1, value: 10 },
      { name: 'high', weight: 0, value: 100 },
    ],
    rules: [{ when: { user_roles: ['staff'] }, serve: { variant: 'high' } }],
    offVariant: 'none',
  },
]

describe.runIf(hasBrowser)('variants in Chromium', () => {
  let browser
  let script
  beforeAll(
    async () => void ([browser, script] = await Promise.all([launchBrowser(), bundle('fixtures/page.js')])),
  )
  afterAll(() => browser?.close())

  async function open({ stored = [], listed = [], path = '/' } = {}) {
    const { toggles, features } = await ready({
      providers: [{ driver: 'querystring' }, { driver: 'repository' }],
    })
    await features.import([...FEATURES, ...stored])
    const expose = { toggles: () => true, variants: ['button', 'limit', ...listed] }
    const context = (req) => ({ user_id: 7, role: req.query.role })
    const { url } = await listen(
      express()
        .use(toggleMiddleware(toggles, { expose, context }))
        .get('/page.js', (_req, res) => res.type('js').send(script))
        .get('/favicon.ico', (_req, res) => res.status(204).end())
        .get('/live', togglesEndpoint())
        .get('/props', (req, res) => res.json(exposedToggles(req.toggles)))
        .get('/', (req, res) => {
          const head = 'bare' in req.query ? '' : res.locals.togglesScript()
          const main = renderToString(shop(exposedToggles(req.toggles)))
          res.send(`<!doctype html>${head}<main>${main}</main><script src="/page.js"></script>`)
        }),
    )
    const page = await browser.newPage()
    onTestFinished(() => page.close())
    const problems = []
    page.on('pageerror', (error) => problems.push(error.message))
    page.on('console', (message) => /error|warning/.test(message.type()) && problems.push(message.text()))
    await page.goto(url + path)
    return { page, toggles, features, problems, text: () => page.textContent('main') }
  }

  test('the first read equals the server’s, for any name and value, on and off', async () => {
    const values = [false, 0, '', null, undefined, [], '</script><!--\u2028', { a: [{ b: 1 }] }]
    const stored = values.flatMap((value, at) =>
      [true, false].map((enabled) => ({
        name: at === 0 && !enabled ? '__proto__' : `${at} ${enabled}`,
        enabled,
        variants: only(value),
        offVariant: 'only',
      })),
    )
    stored.push({ name: 'plain', enabled: true }, { name: 'dark', variants: only(1) })
    const names = [...stored.map(({ name }) => name), 'toString', 'constructor', 'unknown']
    const { page, toggles, problems } = await open({ stored, listed: names })
    const read = await page.evaluate(
      (names) =>
        names.map((name) => [window.featureToggle(name), window.variant(name), window.value(name, 'else')]),
      names,
    )
    expect(read).toEqual(
      names.map((name) => [toggles.isActive(name), toggles.variant(name), toggles.value(name, 'else')]),
    )
    expect(read[1]).toEqual([false, undefined, false])
    expect([await page.evaluate("Object.isFrozen(value('7 false').a[0])"), problems]).toEqual([true, []])
  })

  test.each([
    ['the script', '/?role=staff', 'hydrateShop()'],
    [
      'the provider’s prop',
      '/?role=staff&bare',
      "fetch('/props?role=staff').then((reply) => reply.json()).then(hydrateShop)",
    ],
  ])('React hydrates from %s without a flicker, and follows its own values alone', async (_, path, start) => {
    const { page, features, text, problems } = await open({ path })
    const commits = () => page.evaluate('window.buttonCommits')
    expect(await text()).toBe('blue 1, 100')
    await page.evaluate(`
      window.mutations = 0
      const all = { subtree: true, childList: true, characterData: true }
      new MutationObserver(() => mutations++).observe(document.querySelector('main'), all)
      ${start}`)
    await expect.poll(commits).toBe(1)
    expect(await page.evaluate('mutations')).toBe(0)

    await features.kill('limit')
    await page.evaluate("void liveToggles('/live', { interval: 0.05 })")
    await expect.poll(text).toBe('blue 1, 0')
    expect([await commits(), await page.evaluate("featureToggle('limit')")]).toEqual([1, false])
    await features.update('button', { rules: [{ when: {}, serve: { variant: 'green' } }] })
    await features.update('limit', { offVariant: null })
    await expect.poll(text).toBe('green 2, 5')
    expect(problems).toEqual([])
  })

  test('a tester’s variant holds in live mode, and a change before hydration is no mismatch', async () => {
    const { page, features, text, problems } = await open({ path: '/?feature_variant=button:green' })
    await features.disable('limit')
    await page.evaluate("void liveToggles('/live')")
    await expect.poll(() => page.evaluate("value('limit', 5)")).toBe(0)
    expect(await text()).toBe('green 2, 10')
    await page.evaluate('hydrateShop()')
    await expect.poll(text).toBe('green 2, 0')
    expect(problems).toEqual([])
  })

  test('asking for a variant that the server does not list says so, once', async () => {
    const { page, problems } = await open({ stored: [{ name: 'secret', enabled: true, variants: only(1) }] })
    expect(await page.evaluate("[variant('secret'), value('secret', 5)]")).toEqual([undefined, 5])
    await expect.poll(() => problems).toEqual([expect.stringMatching(/expose\.variants.*secret/)])
  })
})
