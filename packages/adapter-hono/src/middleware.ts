import type { ToggleApi, ToggleScope } from '@togglery/core'
import { addViewHelpers, RequestScopes, runInScope } from '@togglery/core/adapter'
import type { MiddlewareOptions, ViewHelpers } from '@togglery/core/adapter'
import type { Context, MiddlewareHandler } from 'hono'
import { endAfterResponse, keepPrivate, watchClient, watchForStream } from './response.js'
import { sessionOf } from './session.js'

declare module 'hono' {
  interface ContextVariableMap extends ViewHelpers {
    /** This request's toggles, from `toggleMiddleware`. */
    toggles: ToggleScope
  }
}

/** The options of {@link toggleMiddleware}. */
export type ToggleMiddlewareOptions = MiddlewareOptions<Context>

const userOf = (c: Context): unknown => c.get('user') ?? c.get('jwtPayload')

function setVariables(c: Context, scope: ToggleScope): void {
  const helpers = {} as ViewHelpers
  addViewHelpers(helpers, scope)
  c.set('toggles', scope)
  c.set('featureToggle', helpers.featureToggle)
  c.set('featureFor', helpers.featureFor)
  c.set('togglesScript', helpers.togglesScript)
}

/**
 * Gives each request its scope as `c.var.toggles`, its view helpers in `c.var`, and the ambient helpers.
 *
 * @example app.use(toggleMiddleware(toggles, { context: (c) => ({ user_id: c.get('user')?.id }) }))
 */
export function toggleMiddleware(
  toggles: ToggleApi,
  options: ToggleMiddlewareOptions = {},
): MiddlewareHandler {
  const scopes = new RequestScopes(toggles, options, userOf, {
    sessionOf,
    onOverride: keepPrivate,
    onExposure: watchClient,
  })

  return async function togglery(c, next) {
    const opening = scopes.open(c, c.req.url)
    const opened = opening instanceof Promise ? await opening : opening
    setVariables(c, opened.scope)
    const isStreamed = watchForStream(c)
    try {
      await (scopes.ambient ? runInScope(opened, next) : next())
    } finally {
      endAfterResponse(c, opened, isStreamed())
    }
  }
}
