import type { ToggleContext } from '../context/context.js'
import type { CompiledFeature } from '../features/compiled-feature.js'
import type { Definition } from '../providers/indexed-provider.js'
import type { ToggleProvider } from '../providers/provider.js'
import type { FeatureStore } from '../sync/feature-store.js'

/** A provider in its place in the chain. */
export interface Link {
  readonly name: string
  readonly driver: string
  readonly provider: ToggleProvider
  /** Whether it can only answer within a scope. */
  readonly perRequest: boolean
  /** Its own, or those that a custom provider wraps. */
  readonly stores: readonly FeatureStore[]
}

/** The answer for everyone, or a rule that needs the context alone, or null when no provider defines the name. */
export type Shortcut = boolean | ((context: ToggleContext) => boolean) | null

/** Who may decide one name. It never changes: a change makes a new one. */
export interface Path {
  /** The providers that cannot be indexed, and stand before the one that defines the name. */
  readonly askFirst: readonly Link[]
  readonly link: Link | undefined
  readonly definition: Definition | undefined
  /** The first stored feature of this name, whose variants apply whoever says on. */
  readonly stored: CompiledFeature | undefined
}

/** All that a check of one name needs, and its usage counts: one look-up finds both. */
export class Route {
  /** How a check outside a scope is answered. Undefined when it takes an `Evaluation`. */
  shortcut: Shortcut | undefined = undefined
  on = 0
  off = 0
  unknown = 0
  /** The checks of `on` that gave a variant, by its name. */
  variants: Map<string, number> | undefined = undefined
  /** Undefined from a change until the next check. */
  path: Path | undefined = undefined
  indexed = false

  constructor(readonly name: string) {}

  /** Counts an answer, null for a name that is not defined, and gives it as a boolean. */
  count(active: boolean | null): boolean {
    if (active === true) this.on++
    else if (active === false) this.off++
    else this.unknown++
    return active === true
  }
}
