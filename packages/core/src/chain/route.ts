import type { ToggleContext } from '../context/context.js'
import type { CompiledFeature } from '../features/compiled-feature.js'
import type { CompiledRules } from '../features/compiled-rules.js'
import type { Definition } from '../features/definition.js'
import type { IndexedProvider } from '../providers/indexed-provider.js'
import { firstHolding } from '../rules/in-turn.js'
import { VariantPicker } from '../rules/picker.js'
import type { Variant } from '../rules/variants.js'
import type { Link } from './link.js'

/** What an answer rests on. It never changes, so a scope's variants and explanations agree with its answers. */
export interface Basis {
  readonly name: string
  /** Who decides. Undefined when no provider defines the name. */
  readonly link: Link | undefined
  /** How. Undefined for an override, and for a custom provider's own word. */
  readonly definition: Definition | undefined
  /** The first stored feature of this name, whose variants apply whoever says on. */
  readonly stored: CompiledFeature | undefined
  /** A provider before `link`, whose store has not been read yet and may define the name. */
  readonly unread: Link | undefined
  /** Where `link` got the definition from if it wraps a provider, and the context that it passed on. */
  readonly wrapped: { provider: IndexedProvider; context: ToggleContext } | undefined
  /** Steps of `requires` below it. */
  readonly height: number
  /** Why it is off without having been decided: a `Pending`, or what was thrown. */
  readonly failure: { cause: unknown } | undefined
}

/** Every basis is made here, so that all have one shape and reading one stays fast. */
export function basisOf(name: string, given: Partial<Basis>): Basis {
  const { link, definition, stored, unread, wrapped, height = 0, failure } = given
  return { name, link, definition, stored, unread, wrapped, height, failure }
}

/** A definition's test where it needs the context alone, or its answer where that is the same for everyone. */
export type Shortcut = boolean | ((context: ToggleContext) => boolean)

/** How often a variant was given. Most toggles have two or three, and a list finds one sooner than a `Map`. */
interface Tally {
  name: string
  count: number
  next: Tally | undefined
}

const MOST_VARIANTS = 1000

/** One of 30 bits. Two names may share one. */
function markOf(name: string): number {
  let sum = 0
  if (typeof name === 'string')
    for (let index = Math.max(0, name.length - 32); index < name.length; index++)
      sum = (sum * 31 + name.charCodeAt(index)) % 1_000_003
  return 1 << (sum % 30)
}

/** All that a check of one name needs, and its usage counts: one look-up finds both. */
export class Route {
  /** Set while nothing but `basis` and the request's overrides has a say, and no one listens to checks. */
  shortcut: Shortcut | undefined = undefined
  on = 0
  off = 0
  /** The checks of `off` for which no provider defined the name. */
  unknown = 0
  /** Undefined from a change until the next check. */
  basis: Basis | undefined = undefined
  /** Lets a scope tell at once that it has not answered this name yet. */
  readonly mark: number
  /** The providers that cannot be indexed, and stand before the one that defines the name. */
  askFirst: readonly Link[] | undefined = undefined
  /** The checks of `on` that gave a variant. */
  variants: Tally | undefined = undefined
  /** The stored feature's weights and ordered rules, where its variant needs the context alone and is no experiment. */
  picker: VariantPicker | undefined = undefined
  serving: CompiledRules['serving'] = undefined
  /** Whether the chain keeps it. */
  indexed = false
  /** Whether `basis` has a link. It stands here too, so that a check need not reach for that. */
  defined = false

  constructor(readonly name: string) {
    this.mark = markOf(name)
  }

  /** The shortcut's answer. Undefined if there is none, or if it throws: the long way then fails too, and reports it. */
  decide(context: ToggleContext): boolean | undefined {
    const { shortcut } = this
    if (typeof shortcut !== 'function') return shortcut
    try {
      return shortcut(context)
    } catch {
      return undefined
    }
  }

  count(active: boolean, defined: boolean): boolean {
    if (active) this.on++
    else {
      this.off++
      if (!defined) this.unknown++
    }
    return active
  }

  /** The variant of a toggle that is on. Undefined without a `picker`, and if a rule throws, as for `decide`. */
  variantFor(context: ToggleContext): Variant | undefined {
    try {
      const serves =
        (this.serving && firstHolding(this.serving, context, undefined as never)?.result) ?? this.picker
      return serves instanceof VariantPicker ? serves.pick(serves.unitOf(context)) : serves
    } catch {
      return undefined
    }
  }

  countVariant(name: string): void {
    let tally = this.variants
    for (let steps = 0; tally && tally.name !== name; steps++) {
      // A custom provider may make up names without end.
      if (steps > MOST_VARIANTS) return
      tally = tally.next
    }
    if (tally) tally.count++
    else this.variants = { name, count: 1, next: this.variants }
  }
}
