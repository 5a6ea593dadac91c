import { createToggleApi, type FeatureRepository, type ToggleApi } from '@togglery/core'
import { randomBytes } from 'node:crypto'
import { expect, onTestFinished } from 'vitest'
import { TcpProxy } from '../tcp-proxy.js'
import { startProcess } from './app-process.js'
import type { OpenStore, StoreUnderTest } from './store-under-test.js'

export const silentLogger = { info() {}, warn() {}, error() {} }

/** Quick to notice a change, and patient enough for a loaded machine. */
const USUAL = { timeout: 30, cache: { poll: 0.1 } }

export const user = (id: unknown) => ({ type: 'user', id: String(id) })

/** An API that is closed when the test ends. */
export function apiFor(repository: FeatureRepository, options: object = {}): ToggleApi {
  const toggles = createToggleApi({ repository, logger: silentLogger, ...USUAL, ...options })
  onTestFinished(() => toggles.close())
  return toggles
}

export const healthOf = (toggles: ToggleApi) => toggles.status().stores[0]

/** Features with their grants, in an order that does not depend on the store. */
export function stateOf(features: Iterable<{ feature: { name: string }; grants: Iterable<{ type; id }> }>) {
  const entries = [...features].map(({ feature, grants }) => [
    feature.name,
    { feature, grants: [...grants].map(({ type, id }) => `${type}\n${id}`).sort() },
  ])
  return new Map(entries as [string, { feature: object; grants: string[] }][])
}

export const loadedState = (toggles: ToggleApi) => stateOf(toggles.features.loaded())

export async function storedState(repository: FeatureRepository) {
  const features = await repository.all()
  const grants = await repository.allGrants()
  const names = new Set(features.map(({ name }) => name))
  expect(grants.filter(({ feature }) => !names.has(feature))).toEqual([])
  const heldBy = (name: string) =>
    grants.filter(({ feature }) => feature === name).map(({ entity }) => entity)
  return stateOf(features.map((feature) => ({ feature, grants: heldBy(feature.name) })))
}

/** Repeats a call until the store takes it, as a caller would after an outage. */
export async function eventually(call: () => Promise<unknown>): Promise<void> {
  await expect.poll(() => call().then(() => 'done', String), { timeout: 40_000 }).toBe('done')
}

/** A new, empty store for one test, and ways to reach it. All of it is gone when the test ends. */
export async function newStore(store: StoreUnderTest, url = store.url) {
  const place = { url, namespace: `togglery_test_${randomBytes(6).toString('hex')}` }
  const opener = await import(/* @vite-ignore */ store.opener.href)

  /** A repository on a client of its own; through a proxy, if given its URL. */
  function open(through = url): OpenStore {
    const opened = opener.open({ ...place, url: through })
    onTestFinished(async () => void (await opened.close()))
    return opened
  }

  const { repository } = open()
  await repository.migrate?.()
  onTestFinished(() => eventually(async () => repository.rollback?.()))

  const api = (options: object = {}, through = url) => apiFor(open(through).repository, options)

  return {
    place,
    /** Straight to the server. */
    repository,
    open,
    api,
    /** An API that has loaded the store. */
    async readyApi(options: object = {}, through = url) {
      const toggles = api(options, through)
      await toggles.ready()
      await expect.poll(() => healthOf(toggles)).toMatchObject({ state: 'ok' })
      return toggles
    },
    async proxy() {
      const proxy = await TcpProxy.start(url)
      onTestFinished(() => proxy.close())
      return proxy
    },
    process: (options: object = {}, through = url) =>
      startProcess(store.opener, { ...place, url: through }, { ...USUAL, ...options }),
  }
}
