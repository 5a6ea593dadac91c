import { liveResponse } from '@togglery/core/adapter'
import type { Handler } from 'hono'

/**
 * Answers with the current user's active, exposed toggles, for `liveToggles` of `togglery/client`.
 *
 * @example app.get('/toggles.json', togglesEndpoint())
 */
export function togglesEndpoint(): Handler {
  return async function liveToggles(c) {
    const response = await liveResponse(c.get('toggles'), c.req.raw)
    // Through the context, which has the headers that earlier middleware has set.
    return c.newResponse(response.body && (await response.text()), response)
  }
}
