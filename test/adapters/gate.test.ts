import { setImmediate as tick } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { ready, thrownBy } from '../../packages/core/test/support.ts'
import { asUser, byHeader, FRAMEWORKS } from './frameworks.ts'

describe.each(FRAMEWORKS)('a gate on $name', (framework) => {
  const { serve, handler, catching, toggleMiddleware, requireToggle, GateClosedError } = framework
  const inside = handler(() => 'inside')

  test.each([
    [['on'], 200],
    [['off'], 404],
    [['undefined'], 404],
    [['off', false], 200],
    [['off', 'off'], 200],
    [['on', 0], 404],
    [['off', true, 403], 403],
    [['on', 'no', 503], 503],
  ])('requireToggle(...%j) answers %i', async (args, status) => {
    const { toggles } = await ready({ toggles: { on: true, off: false } })
    const response = await (await serve(toggleMiddleware(toggles), requireToggle(...args), inside)).get()
    expect([response.status, (await response.text()) === 'inside']).toEqual([status, status === 200])
  })

  test('it follows a switch at the next request, and counts as one use', async () => {
    const { toggles, features } = await ready()
    const app = await serve(toggleMiddleware(toggles), requireToggle('beta'), inside)
    await features.add('beta')
    const checks = []
    toggles.on('evaluation', ({ active }) => checks.push(active))
    expect((await app.get()).status).toBe(404)
    await features.enable('beta')
    expect((await app.get()).status).toBe(200)
    expect(checks).toEqual([false, true])
  })

  test('it awaits an async conditional, and stays closed when that fails', async () => {
    const { toggles, codes } = await ready()
    toggles.setConditional('paid', async ({ user_id }) => (await tick(user_id)).startsWith('7'))
    const app = await serve(toggleMiddleware(toggles, { context: byHeader }), requireToggle('paid'), inside)
    const statuses = []
    for (const headers of [asUser(7), asUser(8), {}]) statuses.push((await app.get('/', headers)).status)
    expect([statuses, codes()]).toEqual([[200, 404, 404], ['CHECK_FAILED']])
  })

  test('the app’s error handler learns the toggle, and the visitor does not', async () => {
    const { toggles } = await ready()
    const gate = requireToggle('secret_launch', true, 403)
    const answer = (error) => [error instanceof GateClosedError, error.toggle, JSON.stringify(error)]
    const [known, toggle, json] = await (
      await serve(toggleMiddleware(toggles), catching(gate, answer), inside)
    ).json()
    expect([known, toggle, JSON.parse(json)]).toMatchObject([
      true,
      'secret_launch',
      { code: 'GATE_CLOSED', status: 403 },
    ])
    const page = await (await (await serve(toggleMiddleware(toggles), gate)).get()).text()
    expect(page).toContain('Forbidden')
    expect(page + json).not.toContain('secret_launch')
  })

  test('without the middleware it says so, whichever status it wants', async () => {
    const app = await serve(
      catching(requireToggle('beta', false), (error) => [error.code, error.message]),
      inside,
    )
    expect(await app.json()).toEqual([
      'INVALID_CONFIGURATION',
      expect.stringContaining(framework.setUp ?? 'toggleMiddleware(toggles)'),
    ])
  })

  test('under strict, a misspelt name is an error and not a 404', async () => {
    const { toggles } = await ready({ strict: true, toggles: { beta: true } })
    expect(
      (await (await serve(toggleMiddleware(toggles), requireToggle('betta'), inside)).get()).status,
    ).toBe(500)
  })

  test('wrong arguments are refused at start-up', () => {
    expect(thrownBy(() => requireToggle('')).code).toBe('INVALID_NAME')
    expect(thrownBy(() => requireToggle('beta', 403)).message).toContain('The HTTP status comes third')
    for (const abort of [200, 302, 999, 403.5, '403']) {
      expect(thrownBy(() => requireToggle('beta', true, abort)).code).toBe('INVALID_INPUT')
    }
  })
})
