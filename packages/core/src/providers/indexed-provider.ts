import type { ToggleContext } from '../context/context.js'
import type { Prerequisites } from '../rules/compile.js'
import type { ScopeData, ToggleProvider } from './provider.js'

/** What a definition can ask of the check under way. */
export interface CheckState extends Prerequisites {
  readonly scope: ScopeData
  /** Runs `call` once for this context, and awaits it where the check can. */
  once(key: object, call: () => boolean | Promise<boolean>): boolean
}

/** How one provider decides one name. */
export interface Definition {
  /** The shared `ALWAYS` or `NEVER` when the answer is the same for everyone. */
  readonly test: (context: ToggleContext, check: CheckState) => boolean
  /** Whether `test` does without its second argument. */
  readonly standalone: boolean
  /** Why it is off for everyone without having been decided. */
  readonly problem?: string | undefined
}

/**
 * A provider whose names do not depend on the request, and which says when they change. The chain merges all of
 * these into one index, so a check is one look-up however many there are.
 */
export abstract class IndexedProvider implements ToggleProvider {
  private readonly watchers = new Set<(name?: string) => void>()

  abstract definition(name: string): Definition | undefined
  abstract names(): Iterable<string>

  /** For a driver that wraps this provider. Without the chain, only its own toggles meet a `requires`. */
  resolve(name: string, context: ToggleContext, scope: ScopeData): boolean | undefined {
    const seen = new Map<string, boolean | undefined>()
    const answer = (step: string) => {
      if (!seen.has(step)) seen.set(step, false).set(step, this.definition(step)?.test(context, check))
      return seen.get(step)
    }
    const check: CheckState = {
      scope,
      isOn: (step) => answer(step) === true,
      once: (_key, call) => call() === true,
    }
    return answer(name)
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
