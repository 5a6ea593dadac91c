import { route, type Route } from '../http/route.js'
import { FILTERS, findFeatures } from './feature-list.js'
import { pageOf, PAGING } from './paging.js'
import { listOf, object, paged, ref, STALE_KINDS } from './schemas.js'

const days = <Usual extends number>(usual: Usual) =>
  ({
    type: 'integer',
    minimum: 1,
    maximum: 3650,
    default: usual,
    description: 'How far to look back.',
  }) as const

export const ANALYTICS_ROUTES: Route[] = [
  route({
    id: 'listUsage',
    method: 'GET',
    path: '/api/usage',
    access: 'read',
    summary: 'Checks by the hour, for the features that GET /api/features gives for the same query',
    query: { ...FILTERS, days: days(7) },
    gives: { schema: paged('usage', ref('Usage')) },
    async handle({ toggles, query }) {
      const { features, page } = await findFeatures(toggles, query)
      const names = features.map(({ name }) => name)
      return { usage: await toggles.analytics.usage(names, { days: query.days }), ...page }
    },
  }),
  route({
    id: 'getUsage',
    method: 'GET',
    path: '/api/features/{name}/usage',
    access: 'read',
    summary: 'Checks of one name, by the hour',
    query: { days: days(7) },
    gives: { schema: ref('Usage') },
    handle: async ({ toggles, name, query }) => (await toggles.analytics.usage([name], query))[0] as object,
  }),
  route({
    id: 'getExperiment',
    method: 'GET',
    path: '/api/features/{name}/experiment',
    access: 'read',
    summary: "The results of each run of a feature's experiment, newest first",
    gives: { schema: object({ results: listOf(ref('ExperimentResult')) }) },
    handle: async ({ toggles, name }) => ({ results: await toggles.analytics.experiment(name) }),
  }),
  route({
    id: 'listStale',
    method: 'GET',
    path: '/api/stale',
    access: 'read',
    summary: 'Toggles that are ready to be cleaned up, and names that are checked but defined nowhere',
    query: {
      days: days(30),
      kind: { type: 'string', enum: STALE_KINDS, description: 'Only this kind.' },
      ...PAGING,
    },
    gives: { schema: paged('stale', ref('Stale')) },
    async handle({ toggles, query }) {
      const found = await toggles.analytics.stale({ days: query.days })
      const [stale, page] = pageOf(
        found.filter(({ kind }) => kind === (query.kind ?? kind)),
        query,
      )
      return { stale, ...page }
    },
  }),
  route({
    id: 'getMetrics',
    method: 'GET',
    path: '/api/metrics',
    access: 'read',
    summary: "This process's checks and store health, for Prometheus",
    gives: { type: 'text/plain' },
    handle: ({ toggles }) =>
      new Response(toggles.analytics.prometheus(), {
        headers: { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' },
      }),
  }),
]
