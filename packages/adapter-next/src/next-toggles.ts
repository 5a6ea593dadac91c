import type { ToggleApi, ToggleContext, ToggleName, ToggleScope, ToggleStatus } from '@togglery/core'
import { liveReply, liveResponse, type ActiveToggles } from '@togglery/core/adapter'
import { setDefaultToggleApi } from '@togglery/core/node'
import { adminRoute, type AdminHandler, type AdminRoute } from './admin.js'
import { passGate } from './gate.js'
import { guardedApi } from './guarded-api.js'
import { checkArguments, type NextToggleOptions } from './options.js'
import { processApi } from './process-api.js'
import { createProxy } from './proxy.js'
import { staticScope } from './static-scope.js'
import { Visits } from './visits.js'
import { wrap } from './wrap.js'

/** The toggles of a Next.js application. */
export interface NextToggles {
  /** The process's API, for writes, jobs and health checks. Its own checks throw inside a route. */
  readonly api: ToggleApi
  /**
   * The scope of the running request, in a server component, a route handler, an action or the proxy. What awaits it
   * is rendered for each request.
   *
   * @example const scope = await toggles.forRequest()
   */
  forRequest(): Promise<ToggleScope>
  /** A scope without a request, whose answers may be baked into a static page. Rejects if the store cannot be read. */
  forStaticPage(context?: ToggleContext): Promise<ToggleScope>
  /**
   * Ends the request with the HTTP status `abort`, unless the toggle matches `status`.
   *
   * @example await toggles.requireToggle('beta')
   */
  requireToggle(name: ToggleName, status?: ToggleStatus, abort?: number): Promise<void>
  /**
   * What the browser may know of this request's toggles.
   *
   * @example <ToggleProvider toggles={await toggles.exposed()}>{children}</ToggleProvider>
   */
  exposed(): Promise<ActiveToggles>
  /**
   * Lets the ambient helpers see the request. A route handler also gets the overrides of its URL, their cache headers,
   * and gates of any status.
   *
   * @example export const GET = toggles.wrap(() => Response.json({ cost: shippingCost() }))
   */
  wrap<Args extends unknown[], Result>(
    work: (...args: Args) => Result,
  ): (...args: Args) => Promise<Awaited<Result>>
  /**
   * The function for `proxy.ts`, around your own if you have one. It brings query overrides to pages and actions.
   *
   * @example export default toggles.proxy()
   */
  proxy<Incoming extends Request = Request, Event = unknown>(
    handler?: (request: Incoming, event: Event) => unknown,
  ): (request: Incoming, event: Event) => Promise<Response>
  /**
   * The route handler for `liveToggles` of `togglery/client`.
   *
   * @example export const GET = toggles.endpoint()
   */
  endpoint(): (request: Request) => Promise<Response>
  /**
   * The dashboard, the JSON API and OFREP, for a `[[...path]]/route.ts`.
   *
   * @example export const { GET, POST, PUT, PATCH, DELETE } = toggles.admin((api) => createAdmin(api, { authorize }))
   */
  admin(create: (api: ToggleApi) => AdminHandler): AdminRoute
}

/**
 * Sets Togglery up for the App Router. `create` runs once in a process, at the first use, however many bundles and
 * hot reloads evaluate the file.
 *
 * @example export const toggles = nextToggles(() => createToggleApi({ repository }), { context: currentUser })
 */
export function nextToggles(create: () => ToggleApi, options: NextToggleOptions = {}): NextToggles {
  checkArguments(create, options)
  let created: ToggleApi | undefined
  const api = () => (created ??= processApi(options.name ?? '', create))
  const visits = new Visits(api, options)
  const guarded = guardedApi(api)
  if (!options.name) setDefaultToggleApi(guarded)
  const forRequest = async () => (await visits.current()).opened.scope

  return {
    api: guarded,
    forRequest,
    forStaticPage: async (context) => staticScope(api(), context),
    requireToggle: (name, status = true, abort = 404) => passGate(visits, name, status, abort),
    async exposed() {
      const scope = await forRequest()
      // It awaits the async conditionals behind the exposed names, and no others.
      const { body } = await liveReply(scope)
      return JSON.parse(body as string) as ActiveToggles
    },
    wrap: (work) => wrap(visits, work as never) as never,
    proxy: (handler) => createProxy(api, visits, options.sessionSecret, handler as never) as never,
    endpoint: () =>
      wrap(visits, async (request) => liveResponse(await forRequest(), request as Request)) as never,
    admin: (createAdmin) => adminRoute(api, createAdmin),
  }
}
