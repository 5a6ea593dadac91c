import { FeatureNotFoundError, type Entity } from '@togglery/core'
import { route, type Route } from '../http/route.js'
import { matcher, PAGING, placeIn, SEARCH } from './paging.js'
import { FEATURE, listOf, paged, ref } from './schemas.js'
import { Slices } from './slices.js'
import { assertLoaded, storeOf, storeStatus } from './store.js'
import { editorOf, featureResponse, REASON, REASON_IN_QUERY } from './writes.js'

const inBulk = (id: string, path: string, summary: string, write: 'enableFor' | 'disableFor') =>
  route({
    id,
    method: 'POST',
    path,
    access: 'write',
    summary,
    body: { entities: listOf(ref('Entity')), ...REASON },
    required: ['entities'],
    gives: FEATURE,
    async handle(call) {
      const entities = call.body.entities as Entity[]
      return featureResponse(
        call,
        await call.toggles.features[write](call.name, entities, await editorOf(call)),
      )
    },
  })

export const GRANT_ROUTES: Route[] = [
  route({
    id: 'listGrants',
    method: 'GET',
    path: '/api/features/{name}/grants',
    access: 'read',
    summary: "A feature's grants",
    query: { ...SEARCH, ...PAGING },
    gives: { schema: paged('grants', ref('Entity')) },
    async handle({ toggles, name, query: { q, offset, limit } }) {
      assertLoaded(storeStatus(toggles))
      const loaded = storeOf(toggles)?.loaded(name)
      if (!loaded) throw new FeatureNotFoundError(name)
      const matches = matcher(q)
      // Grouped by type and sorted as plain text: that is quick for a million, and alike on every instance.
      const idsByType = new Map<string, string[]>()
      const slices = new Slices()
      await slices.each(loaded.grants, ({ type, id }) => {
        if (matches(() => `${type}:${id}`) && !idsByType.get(type)?.push(id)) idsByType.set(type, [id])
      })
      const grants: Entity[] = []
      let total = 0
      for (const type of [...idsByType.keys()].sort()) {
        const ids = idsByType.get(type) ?? []
        const shown = await slices.sorted(ids, (id) => id, offset - total, offset + limit - total)
        for (const id of shown) grants.push({ type, id })
        total += ids.length
      }
      return { grants, ...placeIn(total, { offset, limit }) }
    },
  }),
  inBulk('addGrants', '/api/features/{name}/grants', 'Grant a feature to some entities', 'enableFor'),
  inBulk('revokeGrants', '/api/features/{name}/grants/revoke', 'Take some grants away', 'disableFor'),
  route({
    id: 'revokeGrant',
    method: 'DELETE',
    path: '/api/features/{name}/grants/{type}/{id}',
    access: 'write',
    summary: 'Take one grant away',
    query: REASON_IN_QUERY,
    gives: FEATURE,
    async handle(call) {
      const { type = '', id = '' } = call.params
      const feature = await call.toggles.features.disableFor(call.name, { type, id }, await editorOf(call))
      return featureResponse(call, feature)
    },
  }),
]
