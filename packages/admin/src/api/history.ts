import { badRequest } from '../http/problem.js'
import { route, type Route } from '../http/route.js'
import { LIMIT } from './paging.js'
import { FEATURE, listOf, NEXT, object, ref } from './schemas.js'
import { storeOf } from './store.js'
import { authorOf, featureResponse, REASON } from './writes.js'

const history = (id: string, path: string, summary: string) =>
  route({
    id,
    method: 'GET',
    path,
    access: 'read',
    summary,
    query: {
      limit: LIMIT,
      before: { type: 'integer', minimum: 1, description: 'The `next` of the page before.' },
    },
    gives: { schema: object({ history: listOf(ref('Change')), next: NEXT }) },
    async handle({ toggles, name, params, query: { before, limit } }) {
      const feature = 'name' in params ? name : undefined
      const found = (await storeOf(toggles)?.history(feature, { before, limit: limit + 1 })) ?? []
      const entries = found.slice(0, limit)
      return { history: entries, next: found.length > limit ? entries.at(-1)?.revision : null }
    },
  })

export const HISTORY_ROUTES: Route[] = [
  history('listHistory', '/api/history', 'All changes, newest first'),
  history('listFeatureHistory', '/api/features/{name}/history', "A feature's changes, through its renames"),
  route({
    id: 'revertChange',
    method: 'POST',
    path: '/api/history/{revision}/revert',
    access: 'write',
    summary: 'Undo a change, as a new change. Undoing a creation gives 204',
    body: REASON,
    gives: FEATURE,
    async handle(call) {
      const { revision = '' } = call.params
      if (!/^\d{1,15}$/.test(revision))
        throw badRequest('A revision is a whole number, as the history lists it.')
      const feature = await call.toggles.features.revert(Number(revision), authorOf(call))
      return feature ? featureResponse(call, feature) : new Response(null, { status: 204 })
    },
  }),
]
