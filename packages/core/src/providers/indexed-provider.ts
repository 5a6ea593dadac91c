import type { ToggleContext } from '../context/context.js'
import type { ScopeData } from '../context/scope-data.js'
import type { Definition } from '../features/definition.js'
import type { ToggleProvider } from './provider.js'

/** Answers for an indexed provider that a driver has wrapped, as the chain would have without the wrapper. */
export type Resolver = (
  provider: IndexedProvider,
  name: string,
  context: ToggleContext,
  scope: ScopeData,
) => boolean | undefined

/**
 * A provider whose names do not depend on the request, and which says when they change. The chain merges all of
 * these into one index, so a check is one look-up however many there are.
 */
export abstract class IndexedProvider implements ToggleProvider {
  private readonly watchers = new Set<(name?: string) => void>()

  constructor(readonly resolver: Resolver) {}

  abstract definition(name: string): Definition | undefined
  abstract names(): Iterable<string>

  /** Only a driver that wraps this provider calls it: the chain takes the definitions themselves. */
  resolve(name: string, context: ToggleContext, scope: ScopeData): boolean | undefined {
    return this.resolver(this, name, context, scope)
  }

  /** `watcher` gets the name that changed, or nothing when any may have. */
  watch(watcher: (name?: string) => void): () => void {
    this.watchers.add(watcher)
    return () => void this.watchers.delete(watcher)
  }

  protected changed(name?: string): void {
    for (const watcher of this.watchers) watcher(name)
  }
}
