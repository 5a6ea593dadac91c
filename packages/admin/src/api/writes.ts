import { FeatureNotFoundError, type Feature, type WriteOptions } from '@togglery/core'
import { entityTags } from '../http/headers.js'
import { badRequest, Problem } from '../http/problem.js'
import type { Call } from '../http/route.js'
import { viewOf } from './feature-view.js'
import { withOverrides } from './overrides.js'
import { storeStatus } from './store.js'

export const REASON = { reason: { type: ['string', 'null'], description: 'Why, for the history.' } }
export const REASON_IN_QUERY = { reason: { type: 'string', description: 'Why, for the history.' } } as const

/** Who, why, and the revision of `If-Match`. */
export function authorOf({ request, user, body, query }: Call): WriteOptions {
  const [tag = '*', ...more] = entityTags(request.headers.get('if-match'))
  if (more.length > 0 || !/^(\*|\d{1,15})$/.test(tag)) {
    throw badRequest('If-Match must be the one ETag that came with the feature, such as "12".')
  }
  return {
    actor: user.actor,
    reason: (body.reason ?? (query as { reason?: string }).reason) as string | undefined,
    ifRevision: tag === '*' ? undefined : Number(tag),
  }
}

/** From the store, unless that is lost: what counts then is the state that holds, which must still take a kill. */
async function editable({ toggles, name }: Call): Promise<Feature | undefined> {
  const { features } = toggles
  const isLost = () => storeStatus(toggles)?.error?.code === 'STORE_LOST'
  const stored = isLost() ? undefined : await features.get(name)
  // The loss may be newer than the last poll.
  if (!stored && !isLost() && features.loaded(name)) await toggles.refresh().catch(() => {})
  return isLost() ? features.loaded(name)?.feature : stored
}

/** Like `authorOf`, for a feature that must exist. The write checks the revision again, in its transaction. */
export async function editorOf(call: Call): Promise<WriteOptions> {
  const options = authorOf(call)
  const current = await editable(call)
  if (!current) throw new FeatureNotFoundError(call.name)
  if ((options.ifRevision ?? current.revision) === current.revision) return options
  const detail = `The feature is at revision ${current.revision}, not ${options.ifRevision}. Read it again first.`
  throw new Problem(412, 'REVISION_CONFLICT', detail)
}

export async function featureResponse({ toggles }: Call, feature: Feature, status = 200): Promise<Response> {
  const [view] = await withOverrides(toggles, [viewOf(toggles, feature)])
  return Response.json(view, { status, headers: { etag: `"${feature.revision}"` } })
}
