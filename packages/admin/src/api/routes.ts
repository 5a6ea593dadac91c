import { route, type Route } from '../http/route.js'
import { OFREP_ROUTES } from '../ofrep/routes.js'
import { ANALYTICS_ROUTES } from './analytics.js'
import { streamEvents } from './events.js'
import { EXPLAIN_ROUTES } from './explain.js'
import { listFeatures } from './feature-list.js'
import { FEATURE_ROUTES } from './features.js'
import { GRANT_ROUTES } from './grants.js'
import { HISTORY_ROUTES } from './history.js'
import { openApiDocument } from './openapi.js'
import { RECOVERY_ROUTES } from './recovery.js'
import { RELEASE_ROUTES } from './releases.js'
import { ref } from './schemas.js'
import type { AdminStatus } from './shapes.js'
import { storeOf } from './store.js'

/** Every route of the JSON API and of OFREP. */
export const API_ROUTES: Route[] = [
  listFeatures,
  ...FEATURE_ROUTES,
  ...RELEASE_ROUTES,
  ...GRANT_ROUTES,
  ...HISTORY_ROUTES,
  ...RECOVERY_ROUTES,
  ...EXPLAIN_ROUTES,
  ...ANALYTICS_ROUTES,
  streamEvents,
  route({
    id: 'getStatus',
    method: 'GET',
    path: '/api/status',
    access: 'read',
    summary: 'The chain, the health of the stores, and who the caller is',
    gives: { schema: ref('Status') },
    handle({ toggles, user, settings }): AdminStatus {
      const store = storeOf(toggles)
      const writes = user.access === 'write' && !settings.readOnly && store && !store.repository.readOnly
      return {
        ...toggles.status(),
        actor: user.actor,
        access: writes ? 'write' : 'read',
        store: store?.provider ?? null,
        analytics: toggles.analytics.enabled,
      }
    },
  }),
  route({
    id: 'getOpenApi',
    method: 'GET',
    path: '/api/openapi.json',
    access: 'read',
    summary: 'This document',
    gives: { schema: { type: 'object' } },
    handle: (): object => openApiDocument(API_ROUTES),
  }),
  ...OFREP_ROUTES,
]
