import { createAdmin } from '@togglery/admin'
import { createToggleApi, MemoryFeatureRepository } from '@togglery/core'
import { onTestFinished, vi } from 'vitest'

export const ORIGIN = 'http://127.0.0.1'

/** An admin over a new API. `ask('POST /api/…', body, headers)` calls it as a writer, unless `x-access` says else. */
export function start(toggleOptions = {}, adminOptions = {}) {
  const logger = { warn: vi.fn(), error: vi.fn() }
  const toggles = createToggleApi({ logger, ...toggleOptions })
  function authorize({ headers }) {
    const access = headers.get('x-access') ?? 'write'
    return access !== 'none' && { actor: 'editor', access }
  }
  const admin = createAdmin(toggles, { authorize, ...adminOptions })
  onTestFinished(() => {
    admin.close()
    return toggles.close()
  })

  function send(line, body?, headers = {}) {
    const [method, path] = line.split(' ')
    return admin.fetch(
      new Request(ORIGIN + path, {
        method,
        headers: { 'content-type': 'application/json', ...headers },
        body: typeof body === 'object' && !ArrayBuffer.isView(body) ? JSON.stringify(body) : body,
      }),
    )
  }

  async function ask(line, body?, headers = {}) {
    const response = await send(line, body, headers)
    const text = await response.text()
    const isJson = response.headers.get('content-type')?.includes('json') && text
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text }
  }
  return { toggles, admin, logger, send, ask }
}

/** A store that can be swapped for another under the API's feet, and that tells no one of its changes. */
export function swappableStore() {
  const place = { store: new MemoryFeatureRepository() }
  const follow = (current) =>
    new Proxy(current(), {
      get(_, key) {
        if (key === 'subscribe') return undefined
        if (key === 'journal') return follow(() => place.store.journal)
        const value = current()[key]
        return typeof value === 'function' && key !== 'constructor'
          ? (...args) => current()[key](...args)
          : value
      },
    })
  /** Puts a new store in its place, once `fill` has written to that as a fresh process would. */
  async function swap(fill = (_features): unknown => undefined) {
    const store = new MemoryFeatureRepository()
    const fresh = createToggleApi({ repository: store })
    await fill(fresh.features)
    await fresh.close()
    place.store = store
  }
  /** Gives what puts the store back to where it stands now, as a failover does. */
  async function backUp() {
    const { journal } = place.store
    const copy = new MemoryFeatureRepository()
    const changes = (await journal.entriesAfter(0, 1000)).map((entry) => ({
      entry,
      granted: entry.granted.entities,
      revoked: entry.revoked.entities,
    }))
    await copy.journal.commit(await copy.journal.head(), changes, {
      signal: new AbortController().signal,
      progress() {},
    })
    return () => void (place.store = copy)
  }
  return { repository: follow(() => place.store), swap, backUp }
}

/** The memory store, with every call failing while `link.down` is set. */
export function breakableStore() {
  const link = { down: false }
  const guard = (target) =>
    new Proxy(target, {
      get(_, key) {
        const value = target[key]
        if (['journal', 'analytics', 'notes'].includes(key) && value) return guard(value)
        if (typeof value !== 'function' || key === 'constructor') return value
        return (...args) => {
          if (link.down && key !== 'subscribe') throw new Error('connection refused')
          return value.apply(target, args)
        }
      },
    })
  return { link, repository: guard(new MemoryFeatureRepository()) }
}
