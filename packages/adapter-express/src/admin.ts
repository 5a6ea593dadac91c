import { callFetch, sendResponse, type FetchHandler } from '@togglery/core/adapter/node'
import type { RequestHandler } from 'express'

/**
 * Serves the dashboard, the JSON API and OFREP under any prefix, before or after a body parser. `authorize` gets
 * Express's request as its second argument.
 *
 * @example app.use('/admin/toggles', requireLogin, mountAdmin(admin))
 */
export function mountAdmin(admin: FetchHandler): RequestHandler {
  return function toggleAdmin(req, res, next) {
    const { originalUrl, url } = req
    callFetch(admin, req, { originalUrl, url, body: req.body, frameworkRequest: req })
      .then((response) => (response ? sendResponse(response, res) : next()))
      .catch(next)
  }
}
