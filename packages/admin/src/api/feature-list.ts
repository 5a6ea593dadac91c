import type { Feature, LoadedFeature, ToggleApi } from '@togglery/core'
import { FEATURE_STATES, stateOf } from '@togglery/core/adapter'
import { route, type QueryOf } from '../http/route.js'
import { viewOf } from './feature-view.js'
import { withOverrides } from './overrides.js'
import { alphabeticalPage, matcher, PAGING, SEARCH } from './paging.js'
import { paged, ref, TEXTS } from './schemas.js'
import type { FeatureList } from './shapes.js'
import { Slices } from './slices.js'
import { assertLoaded, storeOf, storeStatus } from './store.js'

const MOST_TAGS = 1000

export const FILTERS = {
  ...SEARCH,
  state: { type: 'string', enum: FEATURE_STATES, description: 'Only the features in this state.' },
  tag: { type: 'string', description: 'Only the features with this tag.' },
  stale: { type: 'integer', minimum: 1, maximum: 3650, description: 'Only those stale for this many days.' },
  ...PAGING,
} as const

const wordsOf = ({ feature }: LoadedFeature) =>
  `${feature.name} ${feature.description} ${feature.tags.join(' ')}`

/** From memory, so it also answers while the store is away. */
export async function findFeatures(
  toggles: ToggleApi,
  query: QueryOf<typeof FILTERS>,
  slices = new Slices(),
) {
  assertLoaded(storeStatus(toggles))
  const findings =
    query.stale === undefined ? undefined : await toggles.analytics.stale({ days: query.stale })
  const stale = findings && new Map(findings.map((finding) => [finding.name, finding]))
  const all = storeOf(toggles)?.loaded() ?? []
  const matches = matcher(query.q)
  const isWanted = (loaded: LoadedFeature) =>
    (!query.state || stateOf(loaded) === query.state) &&
    (!query.tag || loaded.feature.tags.includes(query.tag)) &&
    (stale?.has(loaded.feature.name) ?? true) &&
    matches(() => wordsOf(loaded))
  const found: Feature[] = []
  await slices.each(all, (loaded) => isWanted(loaded) && found.push(loaded.feature))
  const [features, page] = await alphabeticalPage(slices, found, ({ name }) => name, query)
  return { all, stale, page, features }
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
    const slices = new Slices()
    const { all, stale, page, features } = await findFeatures(toggles, query, slices)
    const counts = { on: 0, partial: 0, off: 0, killed: 0, broken: 0 }
    const used = new Set<string>()
    await slices.each(all, (loaded) => {
      counts[stateOf(loaded)]++
      for (const tag of loaded.feature.tags) used.add(String(tag))
    })
    const [tags] = await alphabeticalPage(slices, used, String, { offset: 0, limit: MOST_TAGS })
    const views = features.map((feature) => ({
      ...viewOf(toggles, feature),
      stale: stale?.get(feature.name),
    }))
    return {
      features: views.length > 0 ? await withOverrides(toggles, views) : [],
      ...page,
      counts,
      tags,
    }
  },
})
