import type { Conditions, JsonValue } from '@togglery/core'
import { CommandError } from '../../command-error.js'
import { quote } from '../../terminal/output.js'
import { bucketRange, featureOf, serves, variantNames, type Buckets, type Flag, type Step } from '../flag.js'
import { all, ALWAYS, any, constant, exists, NEVER, not, test } from '../logic.js'
import { cannot } from '../move.js'
import { fieldOf, hasMemberWith, isRecord, type System } from '../system.js'
import { conditionOf, holdsForValue, type Setting } from './conditions.js'

type Range = [from: number, to: number]

interface Rule {
  condition?: unknown
  parentConditions?: { id: string; condition?: unknown; gate?: boolean }[]
  filters?: { seed: string; ranges: Range[]; attribute?: string; hashVersion?: number }[]
  force?: JsonValue
  range?: Range
  coverage?: number
  variations?: JsonValue[]
  weights?: number[]
  ranges?: Range[]
  meta?: { key?: string; passthrough?: boolean }[]
  namespace?: [name: string, from: number, to: number]
  key?: string
  seed?: string
  hashAttribute?: string
  hashVersion?: number
  fallbackAttribute?: string
  contextualBanditRef?: string
  contextualVariations?: unknown
}

interface Definition {
  defaultValue?: JsonValue
  rules?: Rule[]
}

type Source = Setting & { features: Map<string, Definition>; made: Map<string, Flag> }

const WHOLE = 100_000

/** Undefined for a version of the hash that the SDK does not know, which makes it skip the rule. */
function bucketsOf({ move }: Source, seed: string, attribute: string | undefined, version: number) {
  if (version !== 1 && version !== 2) return undefined
  const by = move.attribute(attribute || 'id', 'id')
  return { by, seed: String(seed), hash: `growthbook-${version}` } satisfies Buckets
}

/** How many of our 100,000 buckets are below that fraction, counted as the SDK's floats would. */
function edgeOf({ hash }: Buckets, fraction: number, inclusive = false): number {
  if (typeof fraction !== 'number') cannot(`it has the share ${JSON.stringify(fraction)}, which is no number`)
  const count = hash === 'growthbook-1' ? 1000 : 10_000
  let edge = Math.min(Math.max(Math.floor(fraction * count) - 1, 0), count)
  while (edge < count && (inclusive ? edge / count <= fraction : edge / count < fraction)) edge++
  return edge * (WHOLE / count)
}

const isId = ({ by }: Buckets) => not(test(by, { in: ['', 0] }))

/** An id that is missing, empty or 0 is in no range. */
function within(buckets: Buckets | undefined, ranges: Range[], inclusive = false): Conditions {
  if (!buckets) return NEVER
  const inAny = any(
    ...ranges.map(([from, to]) =>
      bucketRange(buckets, edgeOf(buckets, from), edgeOf(buckets, to, inclusive)),
    ),
  )
  return all(inAny === ALWAYS ? exists(buckets.by) : inAny, isId(buckets))
}

function rangesOf({ ranges, weights, coverage = 1 }: Rule, count: number): Range[] {
  if (ranges) return ranges
  const total = weights?.reduce((sum, weight) => sum + weight, 0) ?? 0
  const usable = weights?.length === count && total >= 0.99 && total <= 1.01
  let start = 0
  return (usable ? weights : Array<number>(count).fill(1 / count)).map((weight) => {
    const range: Range = [start, start + Math.min(Math.max(coverage, 0), 1) * weight]
    start += weight
    return range
  })
}

type Namer = (value: JsonValue | undefined) => string | null

function experimentSteps(source: Source, name: string, rule: Rule, given: Conditions, nameOf: Namer): Step[] {
  const { variations = [], meta, namespace, hashAttribute } = rule
  const buckets = bucketsOf(source, rule.seed || rule.key || name, hashAttribute, rule.hashVersion || 1)
  if (variations.length < 2 || !buckets) return []
  source.move.note('Sticky buckets are in no file: each user gets the variation that the hash gives today.')
  const inNamespace =
    namespace && !rule.filters
      ? within(bucketsOf(source, `__${namespace[0]}`, hashAttribute, 1), [[namespace[1], namespace[2]]])
      : ALWAYS
  const when = all(given, inNamespace)
  const ranges = rangesOf(rule, variations.length)
  if (ranges.length > variations.length) cannot('an experiment has more ranges than variations')
  const edges = ranges.map(([from, to]) => [edgeOf(buckets, from), edgeOf(buckets, to)] as const)
  const split = edges.flatMap(([from, to], index) => {
    const variant = nameOf(variations[index])
    const follows = from === (edges[index - 1]?.[1] ?? 0) && to >= from
    return follows && variant !== null && !meta?.[index]?.passthrough ? { variant, weight: to - from } : []
  })
  if (split.length === edges.length && edges.at(-1)?.[1] === WHOLE)
    return [{ when: all(when, exists(buckets.by), isId(buckets)), serve: { split, ...buckets } }]
  // Where ranges overlap the first has the user, even if it passes them on to the next rule.
  const passed: Range[] = []
  return ranges.flatMap((range, index) => {
    if (meta?.[index]?.passthrough) {
      passed.push(range)
      return []
    }
    const overlapping = passed.filter(([from, to]) => from < range[1] && to > range[0])
    const inRange = all(within(buckets, [range]), not(within(buckets, overlapping)))
    return { when: all(when, inRange), serve: nameOf(variations[index]) }
  })
}

function parentHolds(source: Source, id: string, condition: unknown): Conditions {
  const holds = (value: unknown) => holdsForValue(source, condition ?? {}, value ?? null)
  if (!source.features.has(id)) return constant(holds(null))
  source.move.parent(id)
  const parent = source.made.get(id) as Flag
  return serves(source.move, parent, (variant) => holds(variant === null ? null : parent.values.get(variant)))
}

function stepsOf(source: Source, name: string, rule: Rule, nameOf: Namer): Step[] {
  if (rule.contextualBanditRef || rule.contextualVariations)
    cannot('a contextual bandit sets its weights, and goes on changing them')
  const gates: Step[] = []
  let parents = ALWAYS
  for (const { id, condition, gate } of rule.parentConditions ?? []) {
    const holds = parentHolds(source, id, condition)
    if (gate) gates.push({ when: all(parents, not(holds)), serve: null })
    else parents = all(parents, holds)
  }
  const filters = (rule.filters ?? []).map(({ seed, attribute, hashVersion, ranges }) =>
    within(bucketsOf(source, seed, attribute, hashVersion || 2), ranges),
  )
  const when = all(parents, conditionOf(source, rule.condition ?? {}), ...filters)
  if (!('force' in rule)) return [...gates, ...experimentSteps(source, name, rule, when, nameOf)]
  const { range, coverage } = rule
  const buckets = () => bucketsOf(source, rule.seed || name, rule.hashAttribute, rule.hashVersion || 1)
  const covered = range
    ? within(buckets(), [range])
    : coverage === undefined
      ? ALWAYS
      : within(buckets(), coverage === 0 ? [] : [[0, coverage]], source.oldSdk)
  if (!range && coverage && !source.oldSdk)
    source.move.note('Rules are read as version 2 of the SDK reads them. For version 1, add --old-sdk.')
  return [...gates, { when: all(when, covered), serve: nameOf(rule.force) }]
}

function flagOf(source: Source, name: string, { defaultValue, rules = [] }: Definition): Flag {
  const given = [defaultValue, ...rules.flatMap(({ force, variations = [] }) => [force, ...variations])]
  const distinct = new Map(given.flatMap((value) => (value == null ? [] : [[JSON.stringify(value), value]])))
  const values = [...distinct.values()]
  const names = variantNames(values)
  const byText = new Map([...distinct.keys()].map((text, index) => [text, names[index]]))
  const nameOf: Namer = (value) => byText.get(JSON.stringify(value)) ?? null
  if (values.some((value) => typeof value !== 'boolean') && values.some((value) => !value))
    source.move.note(`${quote(name)} has a value that GrowthBook counts as off. For isOn, test its value.`)
  return {
    name,
    enabled: true,
    gate: ALWAYS,
    off: null,
    values: new Map(names.map((one, index) => [one, values[index] ?? null])),
    steps: [
      ...rules.flatMap((rule) => stepsOf(source, name, rule, nameOf)),
      { when: ALWAYS, serve: nameOf(defaultValue) },
    ],
  }
}

const isFeatureMap = (map: unknown) =>
  isRecord(map) &&
  !hasMemberWith(map, 'enabled') &&
  (hasMemberWith(map, 'defaultValue') || Object.values(map).some((it) => Array.isArray(fieldOf(it, 'rules'))))

const isEncrypted = (document: unknown) =>
  ['encryptedFeatures', 'encryptedSavedGroups'].some((key) => fieldOf(document, key))

export const growthbook: System = {
  title: 'GrowthBook',
  options: ['oldSdk'],
  expects: 'the reply of GET /api/features/KEY',
  recognises: (file) => isEncrypted(file) || isFeatureMap(fieldOf(file, 'features')) || isFeatureMap(file),
  translate(document, move, { oldSdk = false }) {
    if (isEncrypted(document)) {
      throw new CommandError(
        'The payload is encrypted.',
        'In GrowthBook, add an SDK connection for the same environment without encryption, and import its payload.',
      )
    }
    const map = isFeatureMap(fieldOf(document, 'features')) ? fieldOf(document, 'features') : document
    const features = new Map(Object.entries(map as Record<string, Definition>))
    const savedGroups = fieldOf(document, 'savedGroups')
    const source: Source = { move, oldSdk, savedGroups, features, made: new Map() }
    if ((fieldOf(document, 'experiments') as unknown[] | undefined)?.length)
      move.note('Visual and URL experiments are not flags, and are not imported.')
    for (const [name, definition] of features) {
      move.flag(name, () => {
        if (!isRecord(definition)) cannot('it has neither a "defaultValue" nor "rules"')
        const flag = flagOf(source, name, definition)
        source.made.set(name, flag)
        return featureOf(move, flag)
      })
    }
  },
}
