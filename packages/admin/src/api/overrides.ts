import type { ToggleApi } from '@togglery/core'
import { settled } from './settle.js'
import type { FeatureView } from './shapes.js'

/** Marks the features that a provider before the store defines too, so that their settings have no effect. */
export async function withOverrides(toggles: ToggleApi, views: FeatureView[]): Promise<FeatureView[]> {
  const names = views.map(({ name }) => name)
  const scope = await settled(toggles.scope(), names)
  const chain = toggles.status().providers.map(({ name }) => name)
  const place = chain.indexOf(toggles.features.provider)
  const earlier = place < 0 ? chain : chain.slice(0, place)
  return views.map((view) => {
    const { provider } = scope.explain(view.name)
    return { ...view, overriddenBy: provider !== undefined && earlier.includes(provider) ? provider : null }
  })
}
