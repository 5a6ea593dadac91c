import { route, type Call, type Route } from '../http/route.js'
import { ref } from './schemas.js'
import type { StoreComparison } from './shapes.js'
import { REASON } from './writes.js'

const PROVIDER = {
  provider: { type: 'string', description: 'Which store, if not the one whose features are served.' },
} as const

const ACTIONS = {
  restore: 'After STORE_LOST: store the state that this process holds again',
  accept: 'After STORE_LOST: make every process follow the store as it is',
} as const

const storeFor = ({ toggles, query: { provider } }: Call<{ provider?: string }>) =>
  provider === undefined ? toggles.features : toggles.featuresIn(provider)

export const RECOVERY_ROUTES: Route[] = [
  route({
    id: 'compareStore',
    method: 'GET',
    path: '/api/store',
    access: 'read',
    summary:
      'How many features this process holds, how many the store has, and how many of the first it lacks',
    query: PROVIDER,
    gives: { schema: ref('StoreComparison') },
    async handle(call): Promise<StoreComparison> {
      const store = storeFor(call)
      const stored = new Set((await store.all()).map(({ name }) => name))
      const known = store.loaded()
      const missing = known.filter(({ feature }) => !stored.has(feature.name))
      return { provider: store.provider, known: known.length, stored: stored.size, missing: missing.length }
    },
  }),
  ...(['restore', 'accept'] as const).map((action) =>
    route({
      id: `${action}Store`,
      method: 'POST',
      path: `/api/store/${action}`,
      access: 'write',
      summary: ACTIONS[action],
      query: PROVIDER,
      body: REASON,
      gives: { status: 204 },
      async handle(call) {
        await storeFor(call)[action]({
          actor: call.user.actor,
          reason: call.body.reason as string | undefined,
        })
        return new Response(null, { status: 204 })
      },
    }),
  ),
]
