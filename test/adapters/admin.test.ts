import { createAdmin } from '@togglery/admin'
import { describe, expect, test } from 'vitest'
import { ready } from '../../packages/core/test/support.ts'
import { FRAMEWORKS, headerOf } from './frameworks.ts'

describe.each(FRAMEWORKS)('the dashboard on $name', (framework) => {
  const { serve, step, handler, adminAt, toggleMiddleware, logIn, userOf } = framework

  async function start(...before) {
    const opened = await ready()
    const authorize = (_request, own) => Boolean(userOf(own)) && { actor: userOf(own), access: 'write' }
    const admin = createAdmin(opened.toggles, { authorize })
    const app = await serve(
      toggleMiddleware(opened.toggles),
      step((view) => {
        logIn(view, headerOf(view.request, 'x-login'))
        view.res.setHeader('set-cookie', 'session=1')
      }),
      ...before,
      adminAt('/ops/toggles', admin),
      handler(() => 'the application'),
    )
    const ask = (path, method = 'GET', data?, headers = {}) =>
      fetch(`${app.url}/ops/toggles${path}`, {
        method,
        redirect: 'manual',
        headers: { 'x-login': 'ada', ...(data && { 'content-type': 'application/json' }), ...headers },
        body: typeof data === 'object' ? JSON.stringify(data) : data,
      })
    return { ...opened, admin, app, ask }
  }

  test.each([false, true])(
    'it writes as the user who is logged in, behind a JSON parser: %s',
    async (parser) => {
      const { features, ask } = await start(...(parser ? [framework.json()] : []))
      const created = await ask('/api/features', 'POST', { name: 'a/é', enabled: true })
      expect([created.status, created.headers.get('set-cookie')]).toEqual([201, 'session=1'])
      expect((await ask('/api/features', 'POST', { name: 'a/é' })).status).toBe(409)
      expect((await ask('/api/features/a%2F%C3%A9', 'PATCH', { description: 'ü' })).status).toBe(200)
      expect((await ask('/api/features/a%2F%C3%A9/kill', 'POST', parser ? {} : undefined)).status).toBe(200)
      expect((await ask('/api/features/a%2F%C3%A9', 'DELETE')).status).toBe(204)
      expect(await features.history('a/é')).toMatchObject([
        { action: 'remove', actor: 'ada' },
        { action: 'kill' },
        { after: { description: 'ü' } },
        { action: 'add', after: { enabled: true } },
      ])
      expect((await ask('/api/features', 'GET', undefined, { 'x-login': '' })).status).toBe(401)
    },
  )

  test('it takes a body up to its own limit, which is above the framework’s', async () => {
    const { features, ask } = await start(...(framework.raiseBodyLimit ?? []))
    const response = await ask('/api/features', 'POST', '{"name":"roomy"}'.padEnd(1.5 * 2 ** 20))
    expect(response.status, await response.text()).toBe(201)
    expect(await features.all()).toHaveLength(1)
    expect((await ask('/api/features', 'POST', { name: 'x'.repeat(3 * 2 ** 20) })).status).toBe(413)
  })

  test.each(['', '/'])('its page at the prefix and "%s" finds its script', async (slash) => {
    const { app, ask } = await start()
    const page = await (await ask(slash, 'GET', undefined, { accept: 'text/html' })).text()
    const [, base = ''] = /<base href="([^"]+)"/.exec(page) ?? []
    const [, script] = /<script[^>]* src="([^"]+)"/.exec(page)
    const url = new URL(script, new URL(base, `${app.url}/ops/toggles${slash}`))
    const { status, headers } = await fetch(url, { headers: { 'x-login': 'ada' } })
    expect([status, headers.get('content-type')]).toEqual([200, expect.stringContaining('javascript')])
    expect(await (await ask('-elsewhere')).text()).toBe('the application')
  })

  test('it streams changes as they happen, also after a client has left', async () => {
    const { features, admin, ask, errors } = await start()
    const leaving = (await ask('/api/events')).body.getReader()
    await leaving.read()
    await leaving.cancel()
    const staying = (await ask('/api/events')).body.pipeThrough(new TextDecoderStream())
    await features.enable('live')
    let text = ''
    for await (const chunk of staying) if ((text += chunk).includes('"name":"live"')) admin.close()
    expect([text, errors]).toEqual([expect.stringContaining('event: change'), []])
  })
})
