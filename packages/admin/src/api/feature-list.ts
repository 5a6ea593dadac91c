import type { LoadedFeature, ToggleApi } from '@togglery/core'
import { route, type QueryOf } from '../http/route.js'
import { stateOf, STATES, viewOf } from './feature-view.js'
import { withOverrides } from './overrides.js'
import { alphabetical, matcher, pageOf, PAGING, SEARCH } from './paging.js'
import { paged, ref, TEXTS } from './schemas.js'
import type { FeatureList } from './shapes.js'
import { assertLoaded, storeOf, storeStatus } from './store.js'

export const FILTERS = {
  ...SEARCH,
  state: { type: 'string', enum: STATES, description: 'Only the features in this state.' },
  tag: { type: 'string', description: 'Only the features with this tag.' },
  stale: { type: 'integer', minimum: 1, maximum: 3650, description: 'Only those stale for this many days.' },
  ...PAGING,
} as const

const wordsOf = ({ feature }: LoadedFeature) =>
  `${feature.name} ${feature.description} ${feature.tags.join(' ')}`

/** From memory, so it also answers while the store is away. */
export async function findFeatures(toggles: ToggleApi, query: QueryOf<typeof FILTERS>) {
  assertLoaded(storeStatus(toggles))
  const findings =
    query.stale === undefined ? undefined : await toggles.analytics.stale({ days: query.stale })
  const stale = findings && new Map(findings.map((finding) => [finding.name, finding]))
  const all = storeOf(toggles)?.loaded() ?? []
  const matches = matcher(query.q)
  const found = all.filter(
    (loaded) =>
      (!query.state || stateOf(loaded) === query.state) &&
      (!query.tag || loaded.feature.tags.includes(query.tag)) &&
      (stale?.has(loaded.feature.name) ?? true) &&
      matches(() => wordsOf(loaded)),
  )
  const [shown, page] = pageOf(
    alphabetical(found, ({ feature }) => feature.name),
    query,
  )
  return { all, stale, page, features: shown.map(({ feature }) => feature) }
}

export const listFeatures = route({
  id: 'listFeatures',
  method: 'GET',
  path: '/api/features',
  access: 'read',
  summary: 'The stored features, by name',
  query: FILTERS,
  gives: {
    schema: paged('features', ref('Feature'), {
      counts: { type: 'object', additionalProperties: { type: 'integer' } },
      tags: TEXTS,
    }),
  },
  async handle({ toggles, query }): Promise<FeatureList> {
    const { all, stale, page, features } = await findFeatures(toggles, query)
    const counts = { on: 0, partial: 0, off: 0, killed: 0, broken: 0 }
    for (const loaded of all) counts[stateOf(loaded)]++
    const tags = alphabetical(new Set(all.flatMap(({ feature }) => feature.tags.map(String))), String)
    const views = features.map((feature) => ({
      ...viewOf(toggles, feature),
      stale: stale?.get(feature.name),
    }))
    return {
      features: views.length > 0 ? await withOverrides(toggles, views) : [],
      ...page,
      counts,
      tags: tags.slice(0, 1000),
    }
  },
})
