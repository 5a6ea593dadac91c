import { readFileSync } from 'node:fs'
import { createToggleApi } from '@togglery/core'
import { repositoryProvider } from '@togglery/core/store'
import { onTestFinished } from 'vitest'

export const fixture = (name) =>
  JSON.parse(readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8'))

export const user = (id) => ({ type: 'user', id })

/** An API that is closed after the test, with its error events and log lines collected. */
export function open(options = {}) {
  const logs = []
  const log = (level) => (_details, message) => logs.push(`${level}: ${message}`)
  const toggles = createToggleApi({
    logger: { info: log('info'), warn: log('warn'), error: log('error') },
    ...options,
  })
  const errors = []
  toggles.on('error', (error) => errors.push(error))
  onTestFinished(() => toggles.close())
  return { toggles, errors, logs, codes: () => errors.map(({ code }) => code) }
}

export async function ready(options = {}) {
  const opened = open(options)
  await opened.toggles.ready()
  return { ...opened, features: opened.toggles.features }
}

/** The options for a chain in which a custom driver wraps the store's provider. */
export function wrapping(repository, resolve = (inner, ...args) => inner.resolve(...args), before = []) {
  const wrapper = (_options, container) => {
    const inner = repositoryProvider(container, repository)
    return { resolve: (...args) => resolve(inner, ...args), names: (scope) => inner.names(scope) }
  }
  return {
    drivers: { wrapper },
    providers: [...before, { driver: 'wrapper' }, { driver: 'conditional' }, { driver: 'local' }],
  }
}

export function thrownBy(action) {
  try {
    action()
  } catch (error) {
    return error
  }
  throw new Error('Nothing was thrown.')
}

/** A store of the eight methods and nothing more. */
export class BespokeRepository {
  features = new Map()
  grants = new Map()
  key = (name, { type, id }) => JSON.stringify([name, type, id])
  all = async () => structuredClone([...this.features.values()])
  findByName = async (name) => structuredClone(this.features.get(name))
  save = async (feature) => void this.features.set(feature.name, structuredClone(feature))
  allGrants = async () => structuredClone([...this.grants.values()])
  enableFor = async (feature, entity) => void this.grants.set(this.key(feature, entity), { feature, entity })
  disableFor = async (name, entity) => void this.grants.delete(this.key(name, entity))
  isEnabledFor = async (name, entity) => this.grants.has(this.key(name, entity))
  remove = async (name) => {
    this.features.delete(name)
    for (const [key, { feature }] of this.grants) if (feature === name) this.grants.delete(key)
  }
}
