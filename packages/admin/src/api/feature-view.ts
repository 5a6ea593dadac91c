import type { Feature, LoadedFeature, ToggleApi } from '@togglery/core'
import { isObject } from '../http/body.js'
import type { FeatureState, FeatureView } from './shapes.js'

export const STATES: readonly FeatureState[] = ['on', 'partial', 'off', 'killed', 'broken']

export function stateOf({ feature, grants, conditions, problem }: LoadedFeature): FeatureState {
  if (feature.killed === true) return 'killed'
  if (problem) return 'broken'
  if (!feature.enabled) return grants.size > 0 ? 'partial' : 'off'
  const { rollout = 100 } = conditions
  const percentage = typeof rollout === 'number' ? rollout : rollout.percentage
  return percentage === 100 && Object.keys(conditions).every((key) => key === 'rollout') ? 'on' : 'partial'
}

/** A feature with what this process knows besides. Nothing here counts as use. */
export function viewOf(toggles: ToggleApi, feature: Feature): FeatureView {
  const { features } = toggles
  const loaded = features.loaded(feature.name)
  const own = isObject(loaded?.feature.conditions) ? loaded.feature.conditions : {}
  const inherited = Object.fromEntries(
    Object.entries(loaded?.conditions ?? {}).filter(([key]) => !(key in own)),
  )
  const { grants = new Set<never>(), problem } = loaded ?? {}
  return {
    ...feature,
    state: stateOf({ feature, grants, problem, conditions: { ...inherited, ...feature.conditions } }),
    grantCount: grants.size,
    inherited,
    problem: problem ?? null,
    overriddenBy: null,
  }
}
