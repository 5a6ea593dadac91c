import { FeatureNotFoundError, type Conditions } from '@togglery/core'
import { route, type Route } from '../http/route.js'
import { FEATURE, NAME, PATCH_FIELDS, ref } from './schemas.js'
import { findFeature } from './store.js'
import { authorOf, editorOf, featureResponse, REASON, REASON_IN_QUERY } from './writes.js'

const SWITCHES = {
  disable: 'Switch a feature off. Its grants still apply',
  kill: 'Switch a feature off for everyone, grants too',
  revive: 'End a kill',
} as const

function locationOf(name: string): string {
  const encoded = encodeURIComponent(name)
  return /^\.\.?$/.test(name) ? `features/-?name=${encoded}` : `features/${encoded}`
}

export const FEATURE_ROUTES: Route[] = [
  route({
    id: 'createFeature',
    method: 'POST',
    path: '/api/features',
    access: 'write',
    summary: 'Create a feature',
    body: { name: NAME, ...PATCH_FIELDS, ...REASON },
    required: ['name'],
    gives: { ...FEATURE, status: 201 },
    async handle(call) {
      const { name, reason: _, ...fields } = call.body
      const feature = await call.toggles.features.create(name as string, fields, authorOf(call))
      const response = await featureResponse(call, feature, 201)
      response.headers.set('location', locationOf(feature.name))
      return response
    },
  }),
  route({
    id: 'getFeature',
    method: 'GET',
    path: '/api/features/{name}',
    access: 'read',
    summary: 'One feature, with its revision as the ETag',
    gives: FEATURE,
    async handle(call) {
      const feature = await findFeature(call.toggles, call.name)
      if (!feature) throw new FeatureNotFoundError(call.name)
      return featureResponse(call, feature)
    },
  }),
  route({
    id: 'updateFeature',
    method: 'PATCH',
    path: '/api/features/{name}',
    access: 'write',
    summary: 'Replace the given fields',
    body: { ...PATCH_FIELDS, ...REASON },
    gives: FEATURE,
    async handle(call) {
      const { reason: _, ...patch } = call.body
      return featureResponse(call, await call.toggles.features.update(call.name, patch, await editorOf(call)))
    },
  }),
  route({
    id: 'removeFeature',
    method: 'DELETE',
    path: '/api/features/{name}',
    access: 'write',
    summary: 'Remove a feature and its grants',
    query: REASON_IN_QUERY,
    gives: { status: 204 },
    async handle(call) {
      await call.toggles.features.remove(call.name, await editorOf(call))
      return new Response(null, { status: 204 })
    },
  }),
  route({
    id: 'enableFeature',
    method: 'POST',
    path: '/api/features/{name}/enable',
    access: 'write',
    summary: 'Switch a feature on. Without conditions, it keeps those that it has',
    body: { conditions: ref('Conditions'), ...REASON },
    gives: FEATURE,
    async handle(call) {
      const conditions = call.body.conditions as Conditions | undefined
      return featureResponse(
        call,
        await call.toggles.features.enable(call.name, conditions, await editorOf(call)),
      )
    },
  }),
  route({
    id: 'setRollout',
    method: 'POST',
    path: '/api/features/{name}/rollout',
    access: 'write',
    summary: "Switch a feature on for a percentage. It keeps its other conditions, and every user's bucket",
    body: { percentage: ref('Conditions/definitions/percentage'), ...REASON },
    required: ['percentage'],
    gives: FEATURE,
    async handle(call) {
      const percentage = call.body.percentage as number
      return featureResponse(
        call,
        await call.toggles.features.setRollout(call.name, percentage, await editorOf(call)),
      )
    },
  }),
  ...(['disable', 'kill', 'revive'] as const).map((action) =>
    route({
      id: `${action}Feature`,
      method: 'POST',
      path: `/api/features/{name}/${action}`,
      access: 'write',
      summary: SWITCHES[action],
      body: REASON,
      gives: FEATURE,
      handle: async (call) =>
        featureResponse(call, await call.toggles.features[action](call.name, await editorOf(call))),
    }),
  ),
  route({
    id: 'renameFeature',
    method: 'POST',
    path: '/api/features/{name}/rename',
    access: 'write',
    summary: "Rename a feature. It keeps its grants, its history and every user's bucket",
    body: { to: NAME, ...REASON },
    required: ['to'],
    gives: FEATURE,
    async handle(call) {
      const to = call.body.to as string
      return featureResponse(call, await call.toggles.features.rename(call.name, to, await editorOf(call)))
    },
  }),
]
