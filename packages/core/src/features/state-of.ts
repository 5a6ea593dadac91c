import { rolloutOf } from '../rules/conditions.js'
import type { LoadedFeature } from './feature.js'

export const FEATURE_STATES = ['on', 'partial', 'off', 'killed', 'broken'] as const

/** `on`: for everyone. `partial`: for those who meet its conditions or hold a grant. */
export type FeatureState = (typeof FEATURE_STATES)[number]

/** A stored feature in one word, the same in the dashboard, the JSON API and the command. */
export function stateOf({
  feature,
  grants,
  conditions,
  problem,
}: Omit<LoadedFeature, 'requires'>): FeatureState {
  if (feature.killed === true) return 'killed'
  if (problem) return 'broken'
  const rolledBack =
    feature.release?.state === 'rolled_back' && rolloutOf(conditions.rollout ?? 100).percentage === 0
  if (!feature.enabled || rolledBack) return grants.size > 0 ? 'partial' : 'off'
  if (feature.rules?.some(({ serve }) => serve === 'off')) return 'partial'
  const { rollout = 100 } = conditions
  const percentage = typeof rollout === 'number' ? rollout : rollout.percentage
  return percentage === 100 && Object.keys(conditions).every((key) => key === 'rollout') ? 'on' : 'partial'
}
