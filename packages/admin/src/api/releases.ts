import { FeatureNotFoundError } from '@togglery/core'
import { Problem } from '../http/problem.js'
import { route, type Route } from '../http/route.js'
import { FEATURE, ref, RELEASE_OPTIONS } from './schemas.js'
import { findFeature } from './store.js'
import { editorOf, featureResponse, REASON } from './writes.js'

const CONTROLS = [
  ['pause', 'pauseRelease', 'Hold a release at its percentage'],
  ['resume', 'resumeRelease', 'Let a paused release go on'],
  ['next', 'advanceRelease', "Take a release's next step now"],
  ['abort', 'abortRelease', 'End a release, and set its percentage to 0'],
] as const

export const RELEASE_ROUTES: Route[] = [
  route({
    id: 'startRelease',
    method: 'POST',
    path: '/api/features/{name}/release',
    access: 'write',
    summary: 'Start a release that ramps up and rolls back by itself, now or at `startAt`',
    body: { ...RELEASE_OPTIONS, ...REASON },
    gives: FEATURE,
    async handle(call) {
      const { reason: _, ...options } = call.body
      return featureResponse(
        call,
        await call.toggles.features.release(call.name, options, await editorOf(call)),
      )
    },
  }),
  route({
    id: 'getRelease',
    method: 'GET',
    path: '/api/features/{name}/release',
    access: 'read',
    summary: "How a feature's latest release is doing, and what it is waiting for",
    gives: { schema: ref('ReleaseProgress') },
    async handle({ toggles, name }) {
      if (!(await findFeature(toggles, name))) throw new FeatureNotFoundError(name)
      const progress = await toggles.features.releaseProgress(name)
      if (progress) return progress
      const detail = `${JSON.stringify(name)} has had no release. A POST to this address starts one.`
      throw new Problem(404, 'RELEASE_NOT_FOUND', detail)
    },
  }),
  ...CONTROLS.map(([control, method, summary]) =>
    route({
      id: method,
      method: 'POST',
      path: `/api/features/{name}/release/${control}`,
      access: 'write',
      summary,
      body: REASON,
      gives: FEATURE,
      handle: async (call) =>
        featureResponse(call, await call.toggles.features[method](call.name, await editorOf(call))),
    }),
  ),
]
