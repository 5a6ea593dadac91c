import { createHash } from 'node:crypto'
import type { Conditions } from '@togglery/core'
import { quote } from '../../terminal/output.js'
import { featureOf, serves, variantNames, whoGets, type Flag, type HashedSplit, type Step } from '../flag.js'
import { all, ALWAYS, any, equals, NEVER, not, test } from '../logic.js'
import { cannot, isSet } from '../move.js'
import type { System } from '../system.js'
import { attributeOf, clauseOf, keyOf, type Setting } from './clauses.js'
import { COMPLETE, dataOf, isLaunchDarkly } from './file.js'
import type { Clause, Data, Segment, Serving, Target, Toggle } from './file.js'

type Source = Setting & Data & { made: Map<string, Flag> }

const WHOLE = 100_000

const isTarget = ({ contextKind, values }: Target) => equals(keyOf(contextKind), values)

/** Weights beyond the whole count for nothing, and the last share takes what is left of it. */
function splitSteps(when: Conditions, given: HashedSplit['split'], by: string, seed: string): Step[] {
  let left = WHOLE
  const split = given.map(({ variant, weight }, index) => {
    if (!Number.isInteger(weight) || weight < 0) cannot(`a rollout has the weight ${JSON.stringify(weight)}`)
    const taken = index === given.length - 1 ? left : Math.min(weight, left)
    left -= taken
    return { variant, weight: taken }
  })
  const step: Step = { when, serve: { split, by, seed, hash: 'launchdarkly' } }
  if (by === 'user_id' || by.endsWith('.key')) return [step]
  // Empty text is no id to us, and LaunchDarkly hashes it.
  const digest = createHash('sha1').update(`${seed}.`).digest('hex')
  let place = (parseInt(digest.slice(0, 15), 16) / 2 ** 60) * WHOLE
  const forEmpty = split.find(({ weight }) => (place -= weight) < 0)
  if (!forEmpty || forEmpty === split.find(({ weight }) => weight > 0)) return [step]
  return [{ when: all(when, test(by, '')), serve: forEmpty.variant }, step]
}

function membersOf(source: Source, key: string, segment: Segment): Conditions {
  if (segment.unbounded) cannot('it is a big segment, whose members are in no file')
  if (!segment.rules && !segment.included && !segment.includedContexts) {
    if (segment.listed)
      cannot(
        `the file of --segments has neither its "rules" nor its "included". Import ${COMPLETE}, which needs no --segments`,
      )
    source.move.note(
      `The segment ${quote(key)} has neither "rules" nor "included". As in the SDK, no one is in it.`,
    )
  }
  const rules = (segment.rules ?? []).map(({ clauses, weight, bucketBy, rolloutContextKind }) => {
    const holds = clausesOf(source, clauses ?? [])
    if (weight == null) return holds
    if (segment.salt === undefined && source.listed)
      cannot(`the file lacks the salt of its rollout. Import ${COMPLETE}`)
    const shares = [weight, 0].map((share, index) => ({ variant: index ? 'out' : 'in', weight: share }))
    const by = attributeOf(source, bucketBy || 'key', rolloutContextKind)
    const steps = splitSteps(ALWAYS, shares, by, `${segment.key ?? key}.${segment.salt ?? ''}`)
    return all(
      holds,
      whoGets(source.move, { name: key, steps }, (side) => side === 'in'),
    )
  })
  const among = (users?: string[], others?: Target[]) =>
    any(equals('user_id', users ?? []), ...(others ?? []).map(isTarget))
  return any(
    among(segment.included, segment.includedContexts),
    all(not(among(segment.excluded, segment.excludedContexts)), any(...rules)),
  )
}

function inSegment(source: Source, key: string): Conditions {
  const segment = source.segments.get(key)
  if (segment) {
    const { description } = segment
    return source.move.segment(key, () => ({ description, conditions: membersOf(source, key, segment) }))
  }
  if (source.listed) {
    cannot(
      `the file lacks the segment ${quote(key)}. Import ${COMPLETE}, or give the reply of GET /api/v2/segments/PROJECT/ENV with --segments`,
    )
  }
  source.move.note(`The segment ${quote(key)} does not exist. As in the SDK, no one is in it.`)
  return NEVER
}

function clausesOf(source: Source, clauses: Clause[]): Conditions {
  const tests = clauses.map((clause) => {
    if (clause.op !== 'segmentMatch') return clauseOf(source, clause)
    const inAny = any(...clause.values.map((key) => inSegment(source, String(key))))
    return isSet(clause.negate, 'negate') ? not(inAny) : inAny
  })
  return all(...tests)
}

function prerequisite(source: Source, key: string, index: number): Conditions {
  if (!source.flags.has(key) && !source.listed) return NEVER
  source.move.parent(key)
  const parent = source.made.get(key) as Flag
  const wanted = [...parent.values.keys()][index]
  // A flag that is switched off meets no prerequisite, whatever it serves.
  const offAgrees = parent.off === null || parent.values.get(parent.off) !== true
  const isFalse = wanted !== undefined && parent.values.get(wanted) === false
  if (!parent.enabled && (!offAgrees || isFalse || wanted === parent.off)) return NEVER
  if (!parent.enabled && typeof parent.values.get(wanted ?? '') === 'boolean') return { requires: [key] }
  if (!parent.enabled) return wanted === undefined ? NEVER : { requires: [{ name: key, variant: wanted }] }
  return serves(source.move, parent, (variant) => variant === wanted)
}

/** `contextTargets` has the order. Its entries for users stand for those of `targets`. */
function targetsOf({ targets, contextTargets }: Toggle): Target[] {
  if (!contextTargets?.length) return targets ?? []
  return contextTargets.flatMap((target) =>
    keyOf(target.contextKind) === 'user_id'
      ? (targets?.find(({ variation }) => variation === target.variation) ?? [])
      : target,
  )
}

function flagOf(source: Source, name: string, toggle: Toggle): Flag {
  const names = variantNames(toggle.variations, toggle.names)
  const variant = (index: unknown) =>
    (typeof index === 'number' ? names[index] : undefined) ??
    cannot(`it serves the variation ${JSON.stringify(index)}, which it does not have`)
  const stepsFor = (when: Conditions, { variation, rollout }: Serving = {}): Step[] => {
    if (variation != null) return [{ when, serve: variant(variation) }]
    if (!rollout?.variations?.length) cannot('a rule or its fallthrough serves nothing')
    const isExperiment = rollout.kind === 'experiment' || rollout.experimentAllocation != null
    const by = attributeOf(source, (!isExperiment && rollout.bucketBy) || 'key', rollout.contextKind)
    const shares = rollout.variations.map((share) => ({ ...share, variant: variant(share.variation) }))
    return splitSteps(when, shares, by, String(rollout.seed || `${toggle.key ?? name}.${toggle.salt ?? ''}`))
  }
  const enabled = isSet(toggle.on, 'on')
  const off = toggle.offVariation == null ? null : variant(toggle.offVariation)
  if (off === null && (!enabled || toggle.prerequisites?.length))
    source.move.note(
      `${quote(name)} has no off variation, and gave the caller's default. isActive gives false.`,
    )
  // A file that is written by hand may have no fallthrough for a flag that is off.
  const { variation, rollout } = toggle.fallthrough ?? {}
  const fallthrough =
    enabled || (variation ?? rollout) != null ? toggle.fallthrough : { variation: toggle.offVariation ?? 0 }
  return {
    name,
    enabled,
    off,
    values: new Map(names.map((one, index) => [one, toggle.variations[index] ?? null])),
    gate: all(...(toggle.prerequisites ?? []).map((it) => prerequisite(source, it.key, it.variation))),
    steps: [
      ...targetsOf(toggle).map((target) => ({ when: isTarget(target), serve: variant(target.variation) })),
      ...(toggle.rules ?? [])
        .filter(({ disabled }) => !isSet(disabled, 'disabled'))
        .flatMap((rule) => (rule.clauses ? stepsFor(clausesOf(source, rule.clauses), rule) : [])),
      ...stepsFor(ALWAYS, fallthrough),
    ],
  }
}

function kindsIn({ flags, segments }: Data): Set<string> {
  const kinds = new Set<string>()
  JSON.stringify([...flags.values(), ...segments.values()], (key, value: unknown) => {
    if (/^(rolloutC|c)ontextKind$/.test(key) && typeof value === 'string' && value !== 'user')
      kinds.add(value)
    return value
  })
  return kinds
}

export const launchdarkly: System = {
  title: 'LaunchDarkly',
  options: ['sourceEnvironment', 'segments'],
  expects: `${COMPLETE}, an SDK's data file, or the REST API's list of flags`,
  recognises: isLaunchDarkly,
  translate(document, move, options) {
    const data = dataOf(document, options)
    const source: Source = { ...data, move, kinds: kindsIn(data), made: new Map() }
    move.note("A context without any key got the caller's default. Here the rules judge it.")
    for (const [name, toggle] of data.flags) {
      move.flag(name, () => {
        const flag = flagOf(source, name, toggle)
        source.made.set(name, flag)
        return { ...featureOf(move, flag), description: toggle.description, tags: toggle.tags }
      })
    }
  },
}
