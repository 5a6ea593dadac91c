import { liveReply } from '@togglery/core/adapter'
import type { RequestHandler } from 'express'

/**
 * Answers with the current user's active, exposed toggles, for `liveToggles` of `togglery/client`.
 *
 * @example app.get('/toggles.json', togglesEndpoint())
 */
export function togglesEndpoint(): RequestHandler {
  return function liveToggles(req, res, next) {
    liveReply(req.toggles, req.headers['if-none-match'])
      .then(({ status, headers, body }) => res.status(status).set(headers).end(body))
      .catch(next)
  }
}
