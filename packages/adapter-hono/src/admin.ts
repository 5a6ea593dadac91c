import { ConfigurationError } from '@togglery/core'
import { mountPath } from '@togglery/core/adapter'
import type { Context, MiddlewareHandler } from 'hono'
import { routePath } from 'hono/route'

/** What `createAdmin` gives, as far as Hono needs to know it. */
interface FetchHandler {
  readonly basePath?: string
  fetch(request: Request, mount?: { basePath?: string; frameworkRequest?: unknown }): Promise<Response>
}

/** Hono keeps a body that earlier middleware has read. */
async function unread({ req }: Context): Promise<Request> {
  const { raw } = req
  if (!raw.bodyUsed) return raw
  return new Request(raw.url, { method: raw.method, headers: raw.headers, body: await req.arrayBuffer() })
}

/**
 * Serves the dashboard, the JSON API and OFREP under any prefix. `authorize` gets Hono's context as its second
 * argument.
 *
 * @example app.use('/admin/toggles/*', requireLogin, mountAdmin(admin))
 */
export function mountAdmin(admin: FetchHandler): MiddlewareHandler {
  return async function toggleAdmin(c, next) {
    const pattern = routePath(c)
    if (!pattern.endsWith('*')) {
      const problem = `mountAdmin must get the paths below ${pattern} too. End its path with /*.`
      throw new ConfigurationError('INVALID_CONFIGURATION', problem)
    }
    const { pathname } = new URL(c.req.url)
    const basePath = mountPath(pattern, pathname) || (admin.basePath ?? '')
    if (!`${pathname}/`.startsWith(`${basePath}/`)) return next()
    const response = await admin.fetch(await unread(c), { basePath, frameworkRequest: c })
    // Through the context, which has the cookies that earlier middleware has set.
    return c.newResponse(response.body, response)
  }
}
