import { ConfigurationError, TOKENS, type Logger, type ToggleApi } from '@togglery/core'
import { Hono } from 'hono'
import { assertAccess, checkVerdict, type Authorization } from './access/authorize.js'
import { assertSameOrigin, isSameOrigin } from './access/cross-site.js'
import { ChangeAudience } from './api/events.js'
import { API_ROUTES } from './api/routes.js'
import { catchUp, revisionOf } from './api/store.js'
import { readJson } from './http/body.js'
import { isResponse, secured } from './http/headers.js'
import { checkFields, readName, readQuery } from './http/input.js'
import { INDEX, OFREP_EVENTS, withoutSlash } from './http/paths.js'
import { asProblem, Problem } from './http/problem.js'
import type { Call, Route } from './http/route.js'
import { OfrepAudience } from './ofrep/events.js'
import { ofrepFailure } from './ofrep/routes.js'
import { normalizeBasePath, readOptions, type AdminOptions } from './options.js'
import { detour } from './page/entrance.js'
import { refusalPage } from './page/html.js'
import { PAGE_ROUTES } from './page/routes.js'

/** The dashboard, the JSON API and OFREP. */
export interface Admin {
  /** The `basePath` option, without a closing slash. */
  readonly basePath: string
  /** Never rejects. An adapter passes the prefix that it found, and its own request for `authorize`. */
  fetch(request: Request, mount?: { basePath?: string; frameworkRequest?: unknown }): Promise<Response>
  /** Ends the event streams, which would hold up a server's `close()`. */
  close(): void
}

type Shared = Pick<Call, 'toggles' | 'settings' | 'audiences'>
type Visit = { path: string; folder: string; user: Authorization }

const ROUTES = [...PAGE_ROUTES, ...API_ROUTES]

const STREAM_REFUSED =
  "authorize refused OFREP's event stream, so that browser asks for its flags every second instead. A browser opens " +
  'the stream without headers: let authorize return a `ticket` and accept it as ?ticket=, or give the provider a pollInterval.'

async function run(route: Route, call: Omit<Call, 'name' | 'query' | 'body'>): Promise<Response> {
  const { request, toggles, user, settings } = call
  assertAccess(user, route.access, settings.readOnly)
  if (route.access === 'write') assertSameOrigin(request)
  const { searchParams } = new URL(request.url)
  const name = readName(call.params.name, searchParams)
  const query = readQuery(searchParams, route)
  // Some OFREP providers send no Content-Type. So can any page, without a preflight, and a check is counted.
  const untyped = route.access === 'evaluate' && isSameOrigin(request)
  const body = route.method === 'GET' ? {} : checkFields(await readJson(request, { untyped }), route)
  const usesToggles = !PAGE_ROUTES.includes(route)
  if (usesToggles) await catchUp(toggles, request)
  const result = await route.handle({ ...call, name, query: query as never, body })
  const response = isResponse(result) ? result : Response.json(result)
  if (usesToggles) response.headers.set('togglery-revision', String(revisionOf(toggles)))
  return response
}

function router(shared: Shared) {
  const app = new Hono<{ Bindings: Visit }>({ getPath: (_request, options) => options?.env?.path ?? '/' })
  // Some OFREP providers do not encode a key, so that one may hold slashes.
  const pattern = (path: string) => path.replace('{key}', ':key{.+}').replace(/\{(\w+)\}/g, ':$1')
  for (const route of ROUTES) {
    app.on(route.method, pattern(route.path), ({ req, env }) =>
      run(route, { ...shared, request: req.raw, user: env.user, folder: env.folder, params: req.param() }),
    )
  }
  for (const path of new Set(ROUTES.map((route) => route.path))) {
    const allow = ROUTES.flatMap((route) => (route.path === path ? route.method : [])).join(', ')
    app.all(pattern(path), () => {
      throw new Problem(405, 'METHOD_NOT_ALLOWED', `This path takes ${allow}.`, { headers: { allow } })
    })
  }
  app.all('*', () => {
    throw new Problem(404, 'NOT_FOUND', 'There is no such route. GET api/openapi.json lists them.')
  })
  return app.onError((error) => {
    throw error
  })
}

/**
 * Makes the dashboard, the JSON API and the OFREP endpoint of an application's toggles.
 *
 * @example
 * const admin = createAdmin(toggles, { authorize: bearerToken(process.env.TOGGLERY_TOKEN) })
 * app.use('/admin/toggles', mountAdmin(admin))
 */
export function createAdmin<Framework = unknown>(
  toggles: ToggleApi,
  options: AdminOptions<Framework>,
): Admin {
  if (typeof toggles?.status !== 'function') {
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      'createAdmin takes the result of createToggleApi first.',
    )
  }
  const settings = readOptions(options)
  const audiences = { api: new ChangeAudience(toggles), ofrep: new OfrepAudience(toggles) }
  const app = router({ toggles, settings, audiences })
  const logger = () => toggles.container.get<Logger>(TOKENS.Logger)
  let hasWarned = false

  function warnOfRefusedStream(): void {
    if (!hasWarned) logger().warn({}, STREAM_REFUSED)
    hasWarned = true
  }

  function unexpected(error: unknown): Problem {
    const message = `An admin request failed: ${error instanceof Error ? error.message : String(error)}`
    logger().error({ err: error }, message)
    return new Problem(500, 'INTERNAL_ERROR', "The request failed. The cause is in the server's log.")
  }

  async function answer(...[request, mount]: Parameters<Admin['fetch']>): Promise<Response> {
    const { pathname } = new URL(request.url)
    const base = mount?.basePath ? normalizeBasePath(mount.basePath) : settings.basePath
    if (!`${pathname}/`.startsWith(`${base}/`)) {
      return new Problem(404, 'NOT_FOUND', `This handler serves the paths under ${base}/.`).toResponse()
    }
    const rest = pathname.slice(base.length)
    // Relative, like all the page's links: only the browser knows the prefix that a proxy cut off.
    const folder = rest === '' ? `./${base.split('/').at(-1)}/` : ''
    const redirect = detour(request, rest, folder, mount?.frameworkRequest !== undefined)
    if (redirect) return redirect
    const path = rest === '' || rest === INDEX ? '/' : withoutSlash(rest)
    try {
      const verdict = await settings.authorize(request, mount?.frameworkRequest)
      if (path === OFREP_EVENTS && (!verdict || isResponse(verdict))) warnOfRefusedStream()
      if (isResponse(verdict)) return verdict
      return await app.fetch(request, { path, folder, user: checkVerdict(verdict) })
    } catch (error) {
      const problem = asProblem(error) ?? unexpected(error)
      if (path === '/' && problem.status !== 405) return refusalPage(problem, settings)
      return path.startsWith('/ofrep/') ? ofrepFailure(problem, path) : problem.toResponse()
    }
  }

  return {
    basePath: settings.basePath,
    fetch: async (request, mount) => secured(await answer(request, mount)),
    close() {
      audiences.api.close()
      audiences.ofrep.close()
    },
  }
}
