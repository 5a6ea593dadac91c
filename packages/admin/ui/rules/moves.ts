// What share of users an edit moves. It follows what core does on a write: only the share that a side gains or
// loses changes hands, unless a new `by`, `seed` or `hash` draws everyone anew.
import type { Conditions, OrderedRule } from '@togglery/core'
import type { FeatureView } from '../../src/api/shapes.js'
import { same } from '../state/drafts.js'
import type { Bucketing } from './picking.js'
import { weightsReach } from './reach.js'
import { fitsForm, fitsOrderedForm, isSplit, rolloutOf, rolloutsOf, sharesOf, variantsOf } from './shape.js'

export interface Share {
  name: string
  weight: number
}

export interface Move {
  kind:
    'gain' | 'loss' | 'rolloutAnew' | 'variants' | 'variantsAnew' | 'rest' | 'restAnew' | 'grants' | 'unused'
  /** From 0 to 1. */
  share: number
  /** The place of the ordered rule in which it happens. */
  rule?: number
}

const conditionsOf = ({ inherited, conditions }: FeatureView): Conditions =>
  fitsForm(conditions) ? { ...inherited, ...conditions } : {}

/** What a saved feature's weights pick users by. */
export function assignmentOf(feature: FeatureView): Bucketing {
  const { by = 'user_id', seed } = feature.assignment ?? rolloutsOf(conditionsOf(feature))[0] ?? {}
  return { by, seed: seed || feature.seed }
}

function nextAssignment(saved: FeatureView, edited: FeatureView): Bucketing {
  const [old, [first]] = [rolloutsOf(conditionsOf(saved)), rolloutsOf(conditionsOf(edited))]
  const isNew = (key: 'by' | 'seed') => first?.[key] && !old.some((rollout) => same(rollout[key], first[key]))
  const { by, seed } = assignmentOf(saved)
  return { by: isNew('by') ? first?.by : by, seed: isNew('seed') ? first?.seed : seed }
}

const bucketsOf = ({ by, seed, hash }: Bucketing, usual: Bucketing) => [
  [by ?? usual.by].flat(),
  seed ?? usual.seed,
  hash,
]

function fractionsOf(shares: readonly Share[]): Map<string, number> {
  const total = shares.reduce((sum, { weight }) => sum + weight, 0)
  const fractions = new Map<string, number>()
  if (total > 0)
    for (const { name, weight } of shares) fractions.set(name, (fractions.get(name) ?? 0) + weight / total)
  return fractions
}

function variantMoves(before: readonly Share[], after: readonly Share[], anew: boolean): Move[] {
  const [was, is] = [fractionsOf(before), fractionsOf(after)]
  const weights = (shares: readonly Share[]) => shares.map(({ name, weight }) => [name, weight])
  if (was.size === 0 || is.size === 0 || (!anew && same(weights(before), weights(after)))) return []
  let staying = 0
  for (const [name, old] of was)
    staying += anew ? old * (is.get(name) ?? 0) : Math.min(old, is.get(name) ?? 0)
  const share = Number((1 - staying).toFixed(9))
  return anew && share === 0 ? [] : [{ kind: anew ? 'variantsAnew' : 'variants', share }]
}

/** The feature's own weights move only those whom the ordered rules leave to them. */
function weightMoves(saved: FeatureView, edited: FeatureView, anew: boolean): Move[] {
  const [was, is] = [weightsReach(saved), weightsReach(edited)]
  const movesIf = (drawn: boolean) => variantMoves(variantsOf(saved), variantsOf(edited), drawn)
  if (is === 'nobody') return movesIf(false).map(() => ({ kind: 'unused', share: 0 }))
  if (is === 'grants') return movesIf(false).map((move) => ({ ...move, kind: 'grants' }))
  // The old weights served no one, so there is nothing to compare with.
  if (was === 'nobody' || was === 'grants') return []
  if (was === 'everyone' && is === 'everyone') return movesIf(anew)
  return movesIf(anew).map((move) => ({ ...move, kind: anew ? 'restAnew' : 'rest' }))
}

/** Compares rollouts that stand in the same place. Where there is none, everyone passes. */
function rolloutMoves(before: Conditions, after: Conditions, seed: string): Move[] {
  const [was, is] = [rolloutOf(before.rollout ?? 100), rolloutOf(after.rollout ?? 100)]
  const [p, q] = [was.percentage / 100, is.percentage / 100]
  const usual = { by: 'user_id', seed }
  const anew =
    [p, q].every((part) => part > 0 && part < 1) && !same(bucketsOf(was, usual), bucketsOf(is, usual))
  const own: Move = anew
    ? { kind: 'rolloutAnew', share: p * (1 - q) + q * (1 - p) }
    : { kind: q > p ? 'gain' : 'loss', share: Math.abs(q - p) }
  const nested = (['all', 'any', 'not'] as const).flatMap((kind) => {
    const [old, now] = [[before[kind] ?? []].flat(), [after[kind] ?? []].flat()]
    return old.length === now.length
      ? now.flatMap((group, index) => rolloutMoves(old[index] ?? {}, group, seed))
      : []
  })
  return own.share > 0 ? [own, ...nested] : nested
}

/** A rule goes on from the one with the same `when`, else from the next whose `when` has been edited. */
function pairs(before: OrderedRule[], after: OrderedRule[], counts: (rule: OrderedRule) => boolean) {
  const twin = (rule: OrderedRule, among: OrderedRule[]) => among.find(({ when }) => same(when, rule.when))
  const old = before.filter(counts)
  const edited = old.filter((rule) => !twin(rule, after))
  return after.flatMap((rule, index) => {
    const previous = counts(rule) && (twin(rule, old) ?? edited.shift())
    return previous ? [{ previous, rule, index }] : []
  })
}

export function movesOf(saved: FeatureView, edited: FeatureView): Move[] {
  const [was, is] = [assignmentOf(saved), nextAssignment(saved, edited)]
  const [before = [], after = []] = [saved.rules, edited.rules].map((rules) =>
    fitsOrderedForm(rules) ? rules : [],
  )
  const inRule = (moves: Move[], rule: number) => moves.map((move) => ({ ...move, rule }))
  const isComparable = fitsForm(saved.conditions) && fitsForm(edited.conditions)
  return [
    ...(isComparable ? rolloutMoves(conditionsOf(saved), conditionsOf(edited), saved.seed) : []),
    ...weightMoves(saved, edited, !same(bucketsOf({}, was), bucketsOf({}, is))),
    ...pairs(before, after, ({ when }) => rolloutsOf(when).length > 0).flatMap(({ previous, rule, index }) =>
      inRule(rolloutMoves(previous.when, rule.when, saved.seed), index),
    ),
    ...pairs(before, after, ({ serve }) => isSplit(serve)).flatMap(
      ({ previous: { serve: old }, rule: { serve }, index }) =>
        isSplit(old) && isSplit(serve)
          ? inRule(
              variantMoves(sharesOf(old), sharesOf(serve), !same(bucketsOf(old, was), bucketsOf(serve, is))),
              index,
            )
          : [],
    ),
  ]
}
