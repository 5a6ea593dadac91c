import type { FeatureRepository } from '@togglery/core'

export interface Latched {
  repository: FeatureRepository
  /** Lets writes through from now on. */
  unlatch(): void
}

/** Any API that has loaded a store takes part in its releases, and may take a step. Looking must not do that. */
export function latched(store: FeatureRepository): Latched {
  let isLatched = true
  const repository = new Proxy(store, {
    get(_store, key) {
      if (isLatched && key === 'readOnly') return true
      if (isLatched && key === 'notes') return undefined
      const value: unknown = Reflect.get(store, key)
      // A store's private fields are not on the proxy.
      return typeof value === 'function' ? (value.bind(store) as unknown) : value
    },
  })
  return { repository, unlatch: () => void (isLatched = false) }
}
