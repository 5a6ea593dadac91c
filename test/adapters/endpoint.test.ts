import { setImmediate as tick } from 'node:timers/promises'
import { describe, expect, test, vi } from 'vitest'
import { ready } from '../../packages/core/test/support.ts'
import { asUser, byHeader, FRAMEWORKS } from './frameworks.ts'

const listing = (...names) => Object.fromEntries(names.map((name) => [name, { name, is_active: true }]))

describe.each(FRAMEWORKS)('what $name sends to the browser', (framework) => {
  const { serve, under, handler, catching, toggleMiddleware, togglesEndpoint, exposedToggles } = framework

  async function start(expose?, options?) {
    const opened = await ready({
      toggles: { ui_dark: true, ui_off: false, secret: true },
      providers: [
        { driver: 'querystring' },
        { driver: 'conditional' },
        { driver: 'repository' },
        { driver: 'local' },
      ],
      ...options,
    })
    await opened.features.enable('ui_vip', { user_ids: [7, 'someone-else'] })
    const app = await serve(
      toggleMiddleware(opened.toggles, { context: byHeader, expose }),
      under('/live', togglesEndpoint()),
      handler(({ locals, toggles }) => [locals.togglesScript({ nonce: '"><b>' }), exposedToggles(toggles)]),
    )
    return { ...opened, app }
  }

  test('by default it is the user’s active toggles, without any rule', async () => {
    const { app } = await start()
    expect(await app.json('/live', asUser(7))).toEqual(listing('secret', 'ui_dark', 'ui_vip'))
    expect(await app.json('/live')).toEqual(listing('secret', 'ui_dark'))
  })

  test.each([
    ['a list', ['ui_dark', 'ui_off', 'ui_vip', 'ui_unknown']],
    ['a function', (name) => name.startsWith('ui_')],
  ])(
    'expose as %s limits the script and the endpoint, and others are not even evaluated',
    async (_kind, expose) => {
      const { app, toggles } = await start(expose, { strict: true })
      const costly = vi.fn(() => true)
      toggles.setConditional('costly', costly)
      expect(await app.json('/live?feature=made_up', asUser(7))).toEqual(listing('ui_dark', 'ui_vip'))
      const [script, exposed] = await app.json('/?feature=made_up', asUser(7))
      expect(exposed).toEqual(listing('ui_dark', 'ui_vip'))
      expect(script).toMatch(/ui_dark.*ui_vip/)
      expect(script).not.toMatch(/secret|ui_off|ui_unknown|made_up|someone-else/)
      expect(costly).not.toHaveBeenCalled()
    },
  )

  test('an empty list exposes nothing', async () => {
    expect(await (await start([])).app.json('/live')).toEqual({})
  })

  test('neither a name nor the nonce can break out of the script', async () => {
    const { app } = await start()
    const [script] = await app.json(`/?feature=${encodeURIComponent('</script><!--a\u2028b')}`)
    expect(script).toMatch(/^<script nonce="[^"<>]+">[^<\u2028]+<\/script>$/)
  })

  test('the ETag gives 304 until this user’s answers change', async () => {
    const { app, features } = await start()
    const first = await app.get('/live', asUser(7))
    const etag = first.headers.get('etag')
    expect(first.headers.get('cache-control')).toBe('private, no-cache')
    expect(first.headers.get('content-type')).toContain('application/json')
    const again = (id, tag = etag) => app.get('/live', { ...asUser(id), 'if-none-match': tag })

    await features.enable('for_others', { user_ids: [9] })
    const unchanged = await again(7)
    expect([unchanged.status, unchanged.headers.get('etag'), await unchanged.text()]).toEqual([304, etag, ''])
    expect((await again(7, `"other", W/${etag}`)).status).toBe(304)
    expect((await again(8)).status).toBe(200)
    await features.kill('ui_vip')
    expect(await (await again(7)).json()).toEqual(listing('secret', 'ui_dark'))
  })

  test('the endpoint awaits async conditionals, and a listing is not use', async () => {
    const { app, toggles, errors } = await start(['slow'])
    toggles.setConditional('slow', () => tick(true))
    const used = vi.fn()
    toggles.on('evaluation', used)
    expect([await app.json('/live'), errors, used.mock.calls]).toEqual([listing('slow'), [], []])
  })

  test('the endpoint without the middleware says so', async () => {
    const app = await serve(catching(togglesEndpoint(), (error) => [error.message]))
    expect(await app.json()).toEqual([
      expect.stringContaining(framework.setUp ?? 'toggleMiddleware(toggles)'),
    ])
  })
})
