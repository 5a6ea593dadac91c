import {
  checkedId,
  unitLabel,
  unitReader,
  type By,
  type Doubt,
  type Reader,
  type ToggleContext,
} from '../context/context.js'
import { rolloutOf, type Conditions } from './conditions.js'
import { HASHES, type HashName } from './hashes/index.js'
import { layoutOf, type Layout, type Share } from './layout.js'
import { hashOn, startHash, VARIANT_SEED } from './murmur.js'
import { rolloutsOf } from './rollouts.js'
import type { Variant } from './variants.js'

/** How a context is given its variant. */
export interface Assignment {
  by: By
  seed: string
  layout?: Layout
}

/** Variants follow the rollout, so that a whole organisation that is let in also sees one variant. */
export function assignmentOf(conditions: Conditions, featureSeed: string): Assignment {
  const { by, seed } = rolloutOf(rolloutsOf(conditions)[0] ?? 100)
  return { by, seed: seed || featureSeed }
}

/** A place is a whole number and so many parts of one, because V8 keeps a fraction in an object of its own. */
const PARTS = 2 ** 24

/** The places below its end that no earlier range has. Linked, because a list would be two more objects to fetch. */
interface Range {
  whole: number
  part: number
  variant: Variant
  next: Range | undefined
}

/** Gives each unit its variant. */
export class VariantPicker {
  private readonly read: Reader
  private readonly hash: number
  private readonly block: number
  private readonly length: number
  private readonly total: number
  private readonly first: Range
  private readonly foreign: ((id: string) => number) | undefined
  private readonly label: string
  private readonly doubt: Doubt
  private readonly forGuests: Variant
  readonly by: By
  readonly seed: string
  readonly layout: Layout

  constructor(
    shares: readonly Share[],
    variants: ReadonlyMap<string, Variant>,
    { by, seed, layout: stored, hash }: Assignment & { hash?: HashName },
    doubt: Doubt,
  ) {
    const layout = layoutOf(shares, stored)
    const state = startHash(`${seed}:`, VARIANT_SEED)
    // What a check reads comes first, and so lies together.
    this.read = unitReader(by)
    this.hash = state.hash
    this.block = state.block
    this.length = state.length
    this.total = layout.total | 0
    this.first = layout.ranges.reduceRight<Range | undefined>(
      (next, [name, end]) => ({
        whole: Math.floor(end) | 0,
        part: Math.ceil((end % 1) * PARTS) | 0,
        variant: variants.get(name) as Variant,
        next,
      }),
      undefined,
    ) as Range
    this.foreign = hash && HASHES[hash].place(seed, layout.total)
    this.label = unitLabel(by)
    this.doubt = doubt
    this.forGuests = variants.get(shares.find(({ weight }) => weight > 0)?.name as string) as Variant
    this.by = by
    this.seed = seed
    this.layout = layout
  }

  unitOf(context: ToggleContext, doubt = this.doubt): string | undefined {
    return checkedId(this.read(context), this.label, doubt)
  }

  pick(unit: string | undefined): Variant {
    if (unit === undefined) return this.forGuests
    let range = this.first
    if (range.next === undefined) return range.variant
    let whole, part
    if (this.foreign) {
      const place = this.foreign(unit)
      whole = place | 0
      part = ((place - whole) * PARTS) | 0
    } else {
      const hash = hashOn(this.hash, this.block, this.length, unit) >>> 0
      whole = (hash % (this.total >>> 0)) | 0
      // It lets later weights cut finer than the first ones did.
      part = hash >>> 8
    }
    while (range.next && (whole > range.whole || (whole === range.whole && part >= range.part)))
      range = range.next
    return range.variant
  }
}
