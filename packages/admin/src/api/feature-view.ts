import type { Feature, ToggleApi } from '@togglery/core'
import { stateOf } from '@togglery/core/adapter'
import { isObject } from '../http/body.js'
import type { FeatureView } from './shapes.js'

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
