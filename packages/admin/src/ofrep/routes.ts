import { FeatureNotFoundError, type ToggleApi, type ToggleContext } from '@togglery/core'
import { listOf, object, ref } from '../api/schemas.js'
import { settled } from '../api/settle.js'
import { Slices } from '../api/slices.js'
import type { JsonObject } from '../http/body.js'
import { contextOf } from '../http/context.js'
import { digest } from '../http/digest.js'
import { entityTags } from '../http/headers.js'
import { OFREP_FLAGS as FLAGS } from '../http/paths.js'
import { badRequest, Problem } from '../http/problem.js'
import { route, type Call, type Route } from '../http/route.js'
import { eventStreamsFor, streamOfrepEvents } from './events.js'
import { resolver } from './resolution.js'

const ERROR_CODES: Record<string, string> = {
  INVALID_JSON: 'PARSE_ERROR',
  INVALID_INPUT: 'INVALID_CONTEXT',
  LIMIT_EXCEEDED: 'INVALID_CONTEXT',
}

function ofrepContext(body: JsonObject): ToggleContext {
  const context = contextOf(body)
  const { targetingKey } = context
  if (targetingKey == null || targetingKey === '') return context
  if (typeof targetingKey !== 'string' && typeof targetingKey !== 'number')
    throw badRequest('"targetingKey" must be text.')
  return { ...context, user_id: targetingKey }
}

/** A closing slash is the host's, unless a flag has it in its name: some providers do not encode a key. */
function keyOf({ toggles, request, params: { key = '' } }: Call): string {
  const isOwn = new URL(request.url).pathname.endsWith('/') && toggles.getNames().includes(`${key}/`)
  return isOwn ? `${key}/` : key
}

/** Until every store has been read, a name that is missing may only seem so. */
function assertAllKnown(toggles: ToggleApi): void {
  if (toggles.status().stores.every(({ source }) => source !== 'none')) return
  throw new Problem(500, 'STORE_UNAVAILABLE', 'The store of the flags cannot be read yet.')
}

/** A refusal in OFREP's own form, which its providers read instead of RFC 9457. */
export function ofrepFailure({ status, code, message, extra }: Problem, path: string): Response {
  let key = path.startsWith(`${FLAGS}/`) ? path.slice(FLAGS.length + 1) : undefined
  try {
    key &&= decodeURIComponent(key)
  } catch {
    // Some providers send a key such as `100%` as it is.
  }
  const body = { key, errorCode: (status < 500 && ERROR_CODES[code]) || 'GENERAL', errorDetails: message }
  return Response.json(body, { status, headers: extra.headers })
}

export const OFREP_ROUTES: Route[] = [
  route({
    id: 'evaluateFlagsBulk',
    method: 'POST',
    path: FLAGS,
    access: 'evaluate',
    summary: 'OFREP: every flag for one context. With a matching If-None-Match, 304',
    query: {
      flagConfigEtag: { type: 'string', description: 'The `etag` of the event that prompted this request.' },
    },
    gives: {
      schema: object({
        flags: listOf({ anyOf: [ref('OfrepSuccess'), ref('OfrepFailure')] }),
        eventStreams: listOf(ref('OfrepStream')),
      }),
    },
    async handle(call) {
      const { toggles, body, request } = call
      const scope = await settled(toggles.scope({ context: ofrepContext(body) }))
      assertAllKnown(toggles)
      const resolve = resolver(toggles)
      const slices = new Slices()
      // Sorted, so that every instance gives the same answers the same tag.
      const names = await slices.sorted([...scope.getToggles().keys()], (name) => name)
      const flags: string[] = []
      // The scope holds every answer by now, so a write between two slices changes none.
      await slices.each(names, (name) => flags.push(JSON.stringify(resolve(scope.explain(name)))))
      // The tag covers the stream's address too: after a 304, a provider keeps the one that it has stored.
      const json = `{"flags":[${flags.join(',')}],"eventStreams":${JSON.stringify(eventStreamsFor(call))}}`
      const tag = (await digest(json)).slice(0, 32)
      const etag = `"${tag}"`
      return entityTags(request.headers.get('if-none-match')).includes(tag)
        ? new Response(null, { status: 304, headers: { etag } })
        : new Response(json, { headers: { etag, 'content-type': 'application/json' } })
    },
  }),
  route({
    id: 'evaluateFlag',
    method: 'POST',
    path: `${FLAGS}/{key}`,
    access: 'evaluate',
    summary: 'OFREP: one flag. It counts as one check, and as an exposure',
    gives: { schema: ref('OfrepSuccess') },
    async handle(call) {
      const { toggles, body } = call
      const key = keyOf(call)
      const scope = await settled(toggles.scope({ context: ofrepContext(body) }), [key])
      try {
        scope.variant(key)
      } catch (error) {
        if (!(error instanceof FeatureNotFoundError)) throw error
      }
      const resolution = resolver(toggles)(scope.explain(key))
      if (!('errorCode' in resolution)) return resolution
      if (resolution.errorCode === 'FLAG_NOT_FOUND') assertAllKnown(toggles)
      const status = { FLAG_NOT_FOUND: 404, PARSE_ERROR: 400, GENERAL: 500 }[resolution.errorCode]
      return Response.json(resolution, { status })
    },
  }),
  streamOfrepEvents,
]
