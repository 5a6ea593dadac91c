import { bearerToken, createAdmin } from '@togglery/admin'
import { expect, onTestFinished, test, vi } from 'vitest'
import { start } from './start.js'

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

test('a Response is recognised after a server has replaced the global class', async () => {
  const Native = Response
  vi.stubGlobal('Response', class extends Native {})
  onTestFinished(() => void vi.unstubAllGlobals())
  const { ask } = start({}, { authorize: () => new Native('sign in', { status: 403 }) })
  expect(await ask('GET /api/status')).toMatchObject({ status: 403, body: 'sign in' })
})
