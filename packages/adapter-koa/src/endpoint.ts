import { liveReply } from '@togglery/core/adapter'
import type { Middleware } from 'koa'

/**
 * Answers with the current user's active, exposed toggles, for `liveToggles` of `togglery/client`.
 *
 * @example router.get('/toggles.json', togglesEndpoint())
 */
export function togglesEndpoint(): Middleware<object, object> {
  return async function liveToggles(ctx) {
    const { status, headers, body } = await liveReply(ctx.toggles, ctx.get('If-None-Match'))
    ctx.status = status
    ctx.set(headers)
    if (body !== undefined) ctx.body = body
  }
}
