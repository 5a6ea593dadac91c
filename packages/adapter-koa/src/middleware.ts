import type { ToggleApi, ToggleScope } from '@togglery/core'
import { addViewHelpers, RequestScopes } from '@togglery/core/adapter'
import type { MiddlewareOptions, RequestScope } from '@togglery/core/adapter'
import { runInRequest } from '@togglery/core/adapter/node'
import type { Context, Middleware, Next } from 'koa'

declare module 'koa' {
  interface ExtendableContext {
    /** This request's toggles, from `toggleMiddleware`. */
    toggles: ToggleScope
  }
}

/** The options of {@link toggleMiddleware}. */
export type ToggleMiddlewareOptions = MiddlewareOptions<Context>

/**
 * Gives each request its scope as `ctx.toggles`, its view helpers in `ctx.state`, and the ambient helpers.
 *
 * @example app.use(toggleMiddleware(toggles, { context: (ctx) => ({ user_id: ctx.state.user?.id }) }))
 */
export function toggleMiddleware(
  toggles: ToggleApi,
  options: ToggleMiddlewareOptions = {},
): Middleware<object, object> {
  const scopes = new RequestScopes(toggles, options, (ctx) => ctx.state.user)

  function enter(opened: RequestScope<Context>, next: Next): Promise<unknown> {
    const { request: ctx, scope } = opened
    ctx.toggles = scope
    addViewHelpers(ctx.state, scope)
    return scopes.ambient ? runInRequest(opened, ctx.req, next) : next()
  }

  // Not async: an ordinary request gets no promise of ours.
  return function togglery(ctx, next) {
    const opened = scopes.open(ctx as Context, ctx.originalUrl, ctx.res)
    return opened instanceof Promise ? opened.then((ready) => enter(ready, next)) : enter(opened, next)
  }
}
