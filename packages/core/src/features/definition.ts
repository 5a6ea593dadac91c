import type { ToggleContext } from '../context/context.js'
import type { ScopeData } from '../context/scope-data.js'
import type { Prerequisites } from '../rules/compile.js'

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
