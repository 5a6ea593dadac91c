// What decides on which side of a rollout a user falls, and which variant they get.
import { isDeepStrictEqual as same } from 'node:util'
import type { Conditions, Feature, OrderedRule, Rollout, Split } from '@togglery/core'
import { blocksIn } from '../moving-in/move.js'
import type { Held } from './environment.js'

type Sound = Pick<Held, 'feature' | 'conditions'>

export interface Buckets {
  by: string[]
  seed: string
  hash?: string
}

const inFull = (rollout: number | Rollout): Rollout =>
  typeof rollout === 'number' ? { percentage: rollout } : rollout

const bucketsOf = ({ by, seed, hash }: Omit<Rollout, 'percentage'>, usual: Buckets): Buckets => ({
  by: [by ?? usual.by].flat(),
  seed: seed || usual.seed,
  ...(hash && { hash }),
})

const usualOf = ({ seed }: Feature): Buckets => ({ by: ['user_id'], seed })

export function firstRollout({ rollout, all = [], any = [] }: Conditions): Rollout | undefined {
  return rollout === undefined ? [...all, ...any].map(firstRollout).find(Boolean) : inFull(rollout)
}

/** What the feature's own weights place users by. Until an edit has fixed that, they follow the first rollout. */
export function variantBuckets({ feature, conditions }: Sound): Buckets | undefined {
  if (feature.variants.length === 0) return undefined
  const { by, seed } = feature.assignment ?? firstRollout(conditions) ?? {}
  return bucketsOf({ by, seed }, usualOf(feature))
}

export const splitOf = ({ serve }: OrderedRule): Split | undefined =>
  typeof serve === 'object' && 'split' in serve ? serve : undefined

/** Without the record of earlier weights, which each store keeps for its own users. */
export function withoutLayout(rule: OrderedRule): OrderedRule {
  const split = splitOf(rule)
  if (!split) return rule
  const { layout: _, ...serve } = split
  return { ...rule, serve }
}

function rolloutBuckets({ feature, conditions }: Sound): Buckets[] {
  return blocksIn({ conditions, rules: feature.rules })
    .flatMap(({ rollout }) => (rollout === undefined ? [] : inFull(rollout)))
    .filter(({ percentage }) => percentage > 0 && percentage < 100)
    .map((rollout) => bucketsOf(rollout, usualOf(feature)))
}

function sharedOutBy(held: Sound): Buckets[] {
  const own = variantBuckets(held)
  if (!own) return []
  const { variants, rules = [] } = held.feature
  const splits = rules.flatMap((rule) => splitOf(rule) ?? [])
  const isShared = variants.filter(({ weight }) => weight > 0).length > 1
  return [...(isShared ? [own] : []), ...splits.map((split) => bucketsOf(split, own))]
}

/** Where a change draws users anew, whatever it does to the percentages and weights. */
export function redrawn(before: Sound, after: Sound): { rollout: boolean; variants: boolean } {
  const lacks = (some: Buckets[], others: Buckets[]) =>
    some.some((one) => !others.some((other) => same(one, other)))
  const differ = (read: (held: Sound) => Buckets[]) =>
    lacks(read(before), read(after)) && lacks(read(after), read(before))
  return { rollout: differ(rolloutBuckets), variants: differ(sharedOutBy) }
}
