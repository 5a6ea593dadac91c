import { bearerToken, createAdmin } from '@togglery/admin'
import { createToggleApi } from '@togglery/core'
import { expect, onTestFinished, test, vi } from 'vitest'
import { ORIGIN, start } from './start.js'

test('creating it starts no timer and no asynchronous work, which a worker forbids while it loads', () => {
  const { toggles } = start()
  const spies = [
    ...['setTimeout', 'setInterval', 'setImmediate', 'queueMicrotask', 'fetch'].map((name) =>
      vi.spyOn(globalThis, name),
    ),
    ...['randomUUID', 'getRandomValues'].map((name) => vi.spyOn(crypto, name)),
    vi.spyOn(crypto.subtle, 'digest'),
    ...['on', 'ready'].map((name) => vi.spyOn(toggles, name)),
  ]
  onTestFinished(() => void vi.restoreAllMocks())
  createAdmin(toggles, { authorize: bearerToken('secret') })
  expect(spies.filter(({ mock }) => mock.calls.length > 0).map((spy) => spy.getMockName())).toEqual([])
})

test('errors of another copy of core get their own status', async () => {
  vi.resetModules()
  const other = await import('@togglery/core')
  expect(other.createToggleApi).not.toBe(createToggleApi)
  const serve = (options) => {
    const toggles = other.createToggleApi({ logger: { warn() {}, error() {} }, ...options })
    onTestFinished(() => toggles.close())
    const admin = createAdmin(toggles, { authorize: () => ({ actor: 'a', access: 'write' }) })
    return async (path, body) => {
      const init = body && {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      }
      const response = await admin.fetch(new Request(ORIGIN + path, init))
      return { ...(await response.json()), status: response.status }
    }
  }
  const ask = serve({ strict: true })
  await ask('/api/features', { name: 'a' })
  expect(await ask('/api/features', { name: 'a' })).toMatchObject({ status: 409 })
  expect(await ask('/api/features/a/enable', { conditions: { rollout: 120 } })).toMatchObject({
    status: 400,
    path: 'rollout',
  })
  expect(await ask('/ofrep/v1/evaluate/flags/absent', {})).toMatchObject({ status: 404 })
  expect(await ask('/api/store?provider=nope')).toMatchObject({ status: 400 })
})

test('a Response is recognised after a server has replaced the global class', async () => {
  const Native = Response
  vi.stubGlobal('Response', class extends Native {})
  onTestFinished(() => void vi.unstubAllGlobals())
  const { ask } = start({}, { authorize: () => new Native('sign in', { status: 403 }) })
  expect(await ask('GET /api/status')).toMatchObject({ status: 403, body: 'sign in' })
})
