import {
  checkedId,
  unitLabel,
  unitReader,
  type By,
  type Doubt,
  type ToggleContext,
} from '../context/context.js'
import { rolloutOf, type Conditions, type Rollout } from './conditions.js'
import { HASHES, type HashName } from './hashes/index.js'
import { layoutOf, type Layout, type Share } from './layout.js'
import { finishHash, startHash, VARIANT_SEED, type HashState } from './murmur.js'
import type { Variant } from './variants.js'

/** How a context is given its variant. */
export interface Assignment {
  by: By
  seed: string
  layout?: Layout
}

/** Every rollout that lets users in, the one that variants follow first. */
export function rolloutsOf({ rollout, all = [], any = [] }: Conditions): (number | Rollout)[] {
  return [...(rollout === undefined ? [] : [rollout]), ...[...all, ...any].flatMap(rolloutsOf)]
}

/** Variants follow the rollout, so that a whole organisation that is let in also sees one variant. */
export function assignmentOf(conditions: Conditions, featureSeed: string): Assignment {
  const { by, seed } = rolloutOf(rolloutsOf(conditions)[0] ?? 100)
  return { by, seed: seed || featureSeed }
}

/** Gives each unit its variant. */
export class VariantPicker {
  readonly by: By
  readonly seed: string
  readonly layout: Layout
  private readonly read: (context: ToggleContext) => unknown
  private readonly label: string
  private readonly state: HashState
  private readonly foreign: ((id: string) => number) | undefined
  private readonly total: number
  private readonly ends: number[]
  private readonly variants: Variant[]
  private readonly forGuests: Variant

  constructor(
    shares: readonly Share[],
    variants: ReadonlyMap<string, Variant>,
    { by, seed, layout, hash }: Assignment & { hash?: HashName },
    private readonly doubt: Doubt,
  ) {
    const { total, ranges } = (this.layout = layoutOf(shares, layout))
    this.by = by
    this.seed = seed
    this.read = unitReader(by)
    this.label = unitLabel(by)
    this.state = startHash(`${seed}:`, VARIANT_SEED)
    this.foreign = hash && HASHES[hash].place(seed, total)
    this.total = total
    // The last range takes whatever rounding leaves.
    this.ends = ranges.map(([, end], index) => (index === ranges.length - 1 ? Infinity : end))
    this.variants = ranges.map(([name]) => variants.get(name) as Variant)
    this.forGuests = variants.get(shares.find(({ weight }) => weight > 0)?.name as string) as Variant
  }

  unitOf(context: ToggleContext, doubt = this.doubt): string | undefined {
    return checkedId(this.read(context), this.label, doubt)
  }

  pick(unit: string | undefined): Variant {
    if (unit === undefined) return this.forGuests
    const { ends, foreign } = this
    let place
    if (foreign) place = foreign(unit)
    else {
      const hash = finishHash(this.state, unit) >>> 0
      // The fraction lets later weights cut finer than the first ones did.
      place = (hash % (this.total >>> 0)) + (hash >>> 8) / 2 ** 24
    }
    let index = 0
    while ((ends[index] as number) <= place) index++
    return this.variants[index] as Variant
  }
}
