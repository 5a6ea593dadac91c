// A flag that serves values by ordered steps, as LaunchDarkly, GrowthBook and flagd have them, and the feature for it.
import type { Conditions, JsonValue, OrderedRule, Rollout, Split } from '@togglery/core'
import { nameProblem } from '@togglery/core/store'
import { quote } from '../terminal/output.js'
import { all, ALWAYS, any, constant, hasId, NEVER, not, requires } from './logic.js'
import type { Made, Move } from './move.js'

export type Buckets = Required<Omit<Rollout, 'percentage' | 'by'>> & { by: string }

/** Without an id, it serves its first variant with a weight. */
export type HashedSplit = Buckets & Pick<Split, 'split'>

/** A variant's name, a split, or null for the caller's default. */
export type Served = string | HashedSplit | null

export interface Step {
  when: Conditions
  serve: Served
}

export interface Flag {
  name: string
  enabled: boolean
  /** While this fails, the flag is as if switched off. */
  gate: Conditions
  values: Map<string, JsonValue>
  /** The first that holds serves. A flag with an `off` variant has no step that serves null. */
  steps: Step[]
  off: string | null
}

type Wanted = (variant: string | null) => boolean

const WHOLE = 100_000

/** Buckets from `from` up to `to`, of 100,000. It fails without an id, unless it is all of them. */
export function bucketRange(buckets: Buckets, from: number, to: number): Conditions {
  const below = (edge: number): Conditions => ({ rollout: { percentage: edge / 1000, ...buckets } })
  if (from >= to) return NEVER
  if (from <= 0) return to >= WHOLE ? ALWAYS : below(to)
  return all(to >= WHOLE ? hasId(buckets.by) : below(to), not(below(from)))
}

/** A name for each value: the given one, or the value itself where that is short. */
export function variantNames(values: readonly unknown[], given: readonly unknown[] = []): string[] {
  const taken = new Set<string>()
  return values.map((value, index) => {
    const own = typeof value === 'object' ? undefined : String(value)
    let name = [given[index], own].find(
      (text): text is string => !nameProblem(text) && String(text).length <= 60 && !taken.has(String(text)),
    )
    for (let number = index + 1; name === undefined || taken.has(name); number++) name = `value-${number}`
    taken.add(name)
    return name
  })
}

/** The steps that can be reached, of which the last holds for everyone. */
function reachable<Kind extends { when: Conditions }>(steps: Kind[], last: Kind): Kind[] {
  const possible = [...steps.filter(({ when }) => when !== NEVER), last]
  return possible.slice(0, possible.findIndex(({ when }) => when === ALWAYS) + 1)
}

const stepsOf = ({ steps }: Pick<Flag, 'steps'>) => reachable(steps, { when: ALWAYS, serve: null })

const variantsIn = (serve: Served) =>
  serve === null || typeof serve === 'string' ? [serve] : serve.split.map(({ variant }) => variant)

const isBoolean = ({ values }: Flag) => [...values.values()].every((value) => typeof value === 'boolean')

/** Who gets a wanted variant of a split. */
function shareOf(move: Move, name: string, { split, ...buckets }: HashedSplit, wanted: Wanted): Conditions {
  const shares = split.filter(({ weight }) => weight > 0)
  const total = shares.reduce((sum, { weight }) => sum + weight, 0)
  const firstIsWanted = wanted(shares[0]?.variant ?? null)
  // The ranges that differ from the first, so that a context without an id falls on the side of the first.
  const ranges: [from: number, to: number][] = []
  let sum = 0
  for (const { variant, weight } of shares) {
    const [from, to] = [(sum * WHOLE) / total, ((sum += weight) * WHOLE) / total]
    if (wanted(variant) === firstIsWanted) continue
    ranges.push([ranges.at(-1)?.[1] === from ? (ranges.pop()?.[0] ?? from) : from, to])
  }
  if (ranges.flat().every(Number.isInteger)) {
    const others = any(...ranges.map(([from, to]) => bucketRange(buckets, from, to)))
    const [[edge, end] = []] = ranges
    if (firstIsWanted && edge && end === WHOLE && ranges.length === 1)
      return any(bucketRange(buckets, 0, edge), not(hasId(buckets.by)))
    return firstIsWanted ? not(others) : others
  }
  // A third is no whole number of a rollout's steps, so a split of its own says who is in.
  const sides = shares.map(({ variant, weight }) => ({ variant: wanted(variant) ? 'in' : 'out', weight }))
  const part = move.part(name, () => ({
    enabled: true,
    tags: ['segment'],
    variants: ['in', 'out'].map((side) => ({ name: side, weight: 1 })),
    rules: [{ when: {}, serve: { split: sides, ...buckets } }],
  }))
  return { requires: [{ name: part, variant: 'in' }] }
}

/** Steps that say yes or no. Neighbours that say the same are joined, and the last holds for everyone. */
function answersOf(move: Move, flag: Pick<Flag, 'name' | 'steps'>, wanted: Wanted) {
  const answers = stepsOf(flag).flatMap(({ when, serve }, index) => {
    if (serve === null || typeof serve === 'string') return { when, yes: wanted(serve) }
    const share = shareOf(move, `${flag.name}.split-${index + 1}`, serve, wanted)
    return [
      { when: all(when, share), yes: true },
      { when, yes: false },
    ]
  })
  const runs: { whens: Conditions[]; yes: boolean }[] = []
  for (const { when, yes } of reachable(answers, { when: ALWAYS, yes: false })) {
    if (runs.at(-1)?.yes === yes) runs.at(-1)?.whens.push(when)
    else runs.push({ whens: [when], yes })
  }
  return runs.map(({ whens, yes }) => ({ when: any(...whens), yes }))
}

/** Who is served a wanted variant by those steps. */
export const whoGets = (move: Move, flag: Pick<Flag, 'name' | 'steps'>, wanted: Wanted): Conditions =>
  answersOf(move, flag, wanted).reduceRight(
    (later, { when, yes }) => (yes ? any(when, later) : all(not(when), later)),
    NEVER,
  )

function booleanFeature(move: Move, flag: Flag): Made {
  const isTrue: Wanted = (variant) => variant !== null && flag.values.get(variant) === true
  const { enabled, off } = flag
  if (isTrue(off) && !enabled) {
    move.note(`${quote(flag.name)} is switched off, and then serves true. It arrives on, without its rules.`)
    return { enabled: true }
  }
  const gate = isTrue(off) ? ALWAYS : flag.gate
  const steps = isTrue(off) ? [{ when: not(flag.gate), serve: off }, ...flag.steps] : flag.steps
  const answers = answersOf(move, { ...flag, steps }, isTrue)
  if (answers.length > 3) {
    const rules = answers.map(({ when, yes }): OrderedRule => ({ when, serve: yes ? 'on' : 'off' }))
    return { enabled, conditions: gate, rules }
  }
  const conditions = all(gate, whoGets(move, { ...flag, steps }, isTrue))
  return conditions === NEVER && enabled ? { enabled: false } : { enabled, conditions }
}

/** A flag of booleans becomes a feature that is on or off. Any other gets a variant for each value. */
export function featureOf(move: Move, flag: Flag): Made {
  if (isBoolean(flag)) return booleanFeature(move, flag)
  const steps = stepsOf(flag)
  const last = steps.at(-1)?.serve
  const served = steps.flatMap(({ serve }) => variantsIn(serve)).filter((name) => name !== null)
  const names = [...new Set([...flag.values.keys(), ...served])]
  const usual = typeof last === 'string' ? last : names[0]
  return {
    enabled: flag.enabled,
    conditions: flag.gate,
    variants: names.map((name) => ({
      name,
      weight: name === usual ? 1 : 0,
      ...(flag.values.has(name) && { value: flag.values.get(name) }),
    })),
    rules: (typeof last === 'string' ? steps.slice(0, -1) : steps).map(({ when, serve }) => ({
      when,
      serve: typeof serve === 'string' ? { variant: serve } : (serve ?? 'off'),
    })),
    offVariant: flag.off,
  }
}

/** For a prerequisite: whether that flag, which is switched on, serves a wanted variant. */
export function serves(move: Move, flag: Flag, wanted: Wanted): Conditions {
  const { name, values, gate, off } = flag
  const steps = [{ when: not(gate), serve: off }, ...flag.steps]
  const possible = [...new Set(stepsOf({ steps }).flatMap(({ serve }) => variantsIn(serve)))]
  if (isBoolean(flag)) {
    const isTrue: Wanted = (variant) => variant !== null && values.get(variant) === true
    const known = [...values.keys(), ...possible]
    if (known.every((variant) => wanted(variant) === isTrue(variant))) return requires(name)
    if (known.every((variant) => wanted(variant) !== isTrue(variant))) return not(requires(name))
    return whoGets(move, { name: `${name}.required`, steps }, wanted)
  }
  if (possible.every(wanted) && [...values.keys()].every(wanted)) return constant(true)
  const variant = [...values.keys()].filter(wanted)
  const canBeOff = gate !== ALWAYS || possible.includes(null)
  return any(
    variant.length > 0 ? { requires: [{ name, variant }] } : NEVER,
    canBeOff && wanted(off) ? not(requires(name)) : NEVER,
  )
}
