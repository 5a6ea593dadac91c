import type { ToggleScope } from '../check/scope.js'
import { liveReply } from './exposed.js'

/** `togglesEndpoint` for an adapter on the standard `Request` and `Response`. */
export async function liveResponse(scope: ToggleScope | undefined, request: Request): Promise<Response> {
  const { body, ...init } = await liveReply(scope, request.headers.get('if-none-match') ?? '')
  return new Response(body, init)
}
