import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { ready } from '../../packages/core/test/support.ts'
import { asUser, byHeader, FRAMEWORKS } from './frameworks.ts'

// The frameworks log what the handlers throw.
beforeEach(() => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  return () => logged.mockRestore()
})

describe.each(FRAMEWORKS)('a release on $name', (framework) => {
  const { serve, handler, toggleMiddleware, requireToggle } = framework

  /** An application whose handler checks the feature, and then does `work`. */
  async function released(work, options = {}, ...before) {
    const { toggles, features } = await ready()
    await features.release('x', { steps: [50], slow: 60_000, ...options })
    const answer = handler(async (view) => (await work(view.toggles.isActive('x'), view, toggles)) ?? 'ok')
    const app = await serve(toggleMiddleware(toggles, { context: byHeader }), ...before, answer)
    const counts = async () => {
      const { on, off } = await features.releaseProgress('x')
      return { requests: on.requests + off.requests, failed: on.failed + off.failed }
    }
    return { app, features, counts }
  }

  test('a handler that throws with the feature has it rolled back, with nothing else set up', async () => {
    const { app, features } = await released((on) => {
      if (on) throw new Error('broken')
    })
    for (let id = 0; id < 60; id++) await (await app.get('/', asUser(id))).text()
    await expect.poll(async () => (await features.get('x')).release.state).toBe('rolled_back')
    const statuses = await Promise.all(
      [1, 2, 3, 4, 5, 6].map(async (id) => (await app.get('/', asUser(id))).status),
    )
    expect(new Set(statuses)).toEqual(new Set([200]))
  })

  test('a gate that answers 404 has not failed, and one that answers 503 has', async () => {
    for (const status of [404, 503]) {
      const { app, counts } = await released(() => {}, {}, requireToggle('x', true, status))
      let failed = 0
      for (let id = 0; id < 8; id++) if ((await app.get('/', asUser(id))).status === 503) failed++
      expect(failed > 0).toBe(status === 503)
      await expect.poll(counts).toEqual({ requests: 8, failed })
    }
  })

  test('a handler can say that it has failed, whatever its status', async () => {
    const { app, counts } = await released((_on, { toggles }) => toggles.finish({ failed: true }))
    expect((await app.get('/', asUser(1))).status).toBe(200)
    await expect.poll(counts).toEqual({ requests: 1, failed: 1 })
  })

  test('a check on the API itself shares the outcome of the request that it is made in', async () => {
    const { app, counts } = await released(
      (_on, _view, toggles) => void toggles.isActive('x', { user_id: 2 }),
    )
    await app.get('/', asUser(1))
    await expect.poll(counts).toEqual({ requests: 2, failed: 0 })
  })

  test('a request that never ends is slow', async () => {
    const { app, counts } = await released(() => new Promise(() => {}), { slow: 50 })
    const leaving = new AbortController()
    fetch(app.url, { headers: asUser(1), signal: leaving.signal }).catch(() => {})
    await expect.poll(counts).toEqual({ requests: 1, failed: 1 })
    leaving.abort()
  })

  test('a client that hangs up is no failure, even if the handler then throws', async () => {
    const leaving = new AbortController()
    const thrown = new EventTarget()
    const { app, counts } = await released(async (_on, { req }) => {
      if (leaving.signal.aborted) return
      leaving.abort()
      await new Promise((closed) => req.socket.once('close', closed))
      await sleep(20)
      thrown.dispatchEvent(new Event('now'))
      throw new Error('aborted')
    })
    fetch(app.url, { headers: asUser(1), signal: leaving.signal }).catch(() => {})
    await once(thrown, 'now')
    await app.get('/', asUser(2))
    await expect.poll(counts).toEqual({ requests: 1, failed: 0 })
  })

  // NestJS ends such a response as if all were well, which the manual names as a weak spot.
  test.runIf(/^Express/.test(framework.name))('a throw after the headers have gone has failed', async () => {
    const { app, counts } = await released((_on, { res }) => {
      res.write('half')
      throw new Error('broken')
    })
    await app
      .get('/', asUser(1))
      .then((response) => response.text())
      .catch(() => {})
    await expect.poll(counts).toEqual({ requests: 1, failed: 1 })
  })
})
