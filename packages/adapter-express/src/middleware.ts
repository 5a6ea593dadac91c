import type { ToggleApi, ToggleScope } from '@togglery/core'
import { addViewHelpers, RequestScopes } from '@togglery/core/adapter'
import type { MiddlewareOptions, RequestScope } from '@togglery/core/adapter'
import { runInRequest } from '@togglery/core/adapter/node'
import type { NextFunction, Request, RequestHandler, Response } from 'express'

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

  function enter(opened: RequestScope<Request>, res: Response, next: NextFunction): void {
    const { request, scope } = opened
    request.toggles = scope
    addViewHelpers(res.locals, scope)
    if (scopes.ambient) runInRequest(opened, request, next)
    else next()
  }

  return function togglery(req, res, next) {
    const opened = scopes.open(req, req.originalUrl, res)
    if (opened instanceof Promise) opened.then((ready) => enter(ready, res, next)).catch(next)
    else enter(opened, res, next)
  }
}
