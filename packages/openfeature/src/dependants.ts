import type { ChangeEvent, Features, ToggleApi } from '@togglery/core'

/** Who requires whom in one store. */
class Requirements {
  readonly requiredBy = new Map<string, Set<string>>()
  private readonly requires = new Map<string, readonly string[]>()

  constructor(store: Features) {
    for (const { feature, requires } of store.loaded()) this.set(feature.name, requires)
  }

  set(name: string, requires: readonly string[] = []): void {
    for (const before of this.requires.get(name) ?? []) {
      const dependants = this.requiredBy.get(before)
      if (dependants?.delete(name) && dependants.size === 0) this.requiredBy.delete(before)
    }
    if (requires.length === 0) return void this.requires.delete(name)
    this.requires.set(name, requires)
    for (const now of requires) this.requiredBy.set(now, (this.requiredBy.get(now) ?? new Set()).add(name))
  }
}

/** Follows changes one by one, so that an import does not cost a walk through every store for each feature. */
export class Dependants {
  private known = new WeakMap<Features, Requirements>()

  constructor(private readonly toggles: ToggleApi) {}

  /** The flags whose answers a change can alter. Undefined if that is any of them. */
  affectedBy({ name, entry }: ChangeEvent): string[] | undefined {
    if (name === undefined) return void (this.known = new WeakMap())
    const affected = new Set([entry?.before?.name ?? name, name])
    const stores = this.toggles.status().stores.map(({ provider, source }) => {
      const store = this.toggles.featuresIn(provider)
      const requirements = this.known.get(store) ?? new Requirements(store)
      // A store's first load comes without an event.
      if (source === 'store') this.known.set(store, requirements)
      for (const changed of affected) requirements.set(changed, store.loaded(changed)?.requires)
      return requirements
    })
    // A set's iterator also visits what is added on the way.
    for (const flag of affected) {
      for (const { requiredBy } of stores) for (const next of requiredBy.get(flag) ?? []) affected.add(next)
    }
    return [...affected]
  }
}
