import type { ToggleApi, ToggleScope } from '@togglery/core'
import { RequestScopes, type MiddlewareOptions } from '@togglery/core/adapter'
import { enterRequest } from '@togglery/core/adapter/node'
import type { Request, RequestHandler } from 'express'

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- how Express's types are extended
  namespace Express {
    interface Request {
      /** This request's toggles, from `toggleMiddleware`. */
      toggles: ToggleScope
    }
  }
}

/** The options of {@link toggleMiddleware}. */
export type ToggleMiddlewareOptions = MiddlewareOptions<Request>

/**
 * Gives each request its scope as `req.toggles`, its view helpers in `res.locals`, and the ambient helpers.
 *
 * @example app.use(toggleMiddleware(toggles, { context: (req) => ({ user_id: req.user?.id }) }))
 */
export function toggleMiddleware(toggles: ToggleApi, options: ToggleMiddlewareOptions = {}): RequestHandler {
  const scopes = new RequestScopes(toggles, options, (req) => (req as { user?: unknown }).user)

  return function togglery(req, res, next) {
    enterRequest(scopes, scopes.open(req, req.originalUrl, res), req, res.locals, next)
  }
}
