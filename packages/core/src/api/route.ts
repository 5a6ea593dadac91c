import type { ToggleContext } from '../context/context.js'
import type { CompiledFeature } from '../features/compiled-feature.js'
import type { Definition } from '../providers/indexed-provider.js'
import type { ToggleProvider } from '../providers/provider.js'

/** A provider in its place in the chain. */
export interface Link {
  readonly name: string
  readonly driver: string
  readonly provider: ToggleProvider
  /** Whether it can only answer within a scope. */
  readonly perRequest: boolean
}

/** How a check outside a scope is answered. All but the last need nothing beyond the route. */
export enum Shortcut {
  On,
  Off,
  Rule,
  Undefined,
  None,
}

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
  shortcut = Shortcut.None
  on = 0
  off = 0
  rule: ((context: ToggleContext) => boolean) | undefined = undefined
  unknown = 0
  /** The checks of `on` that gave a variant, by its name. */
  variants: Map<string, number> | undefined = undefined
  /** Undefined from a change until the next check. */
  path: Path | undefined = undefined
  indexed = false

  constructor(readonly name: string) {}
}
