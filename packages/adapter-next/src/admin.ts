import type { ToggleApi } from '@togglery/core'
import { after, connection } from 'next/server.js'
import { refusal } from './options.js'
import { detached } from './process-api.js'

/** What `createAdmin` gives, as far as a route needs to know it. */
export interface AdminHandler {
  fetch(request: Request, mount?: { basePath?: string }): Promise<Response>
  close(): void
}

/** What a `route.ts` exports. */
export type AdminRoute = Record<
  'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE',
  (request: Request, context: { params: Promise<unknown> }) => Promise<Response>
>

/** The path, less the segments that the route's `[[...path]]` has caught. */
function mountPoint(request: Request, params: unknown): string {
  const caught = Object.values(params ?? {}).find(Array.isArray)?.length ?? 0
  const segments = new URL(request.url).pathname.replace(/\/$/, '').split('/')
  return segments.slice(0, segments.length - caught).join('/')
}

export function adminRoute(api: () => ToggleApi, create: (api: ToggleApi) => AdminHandler): AdminRoute {
  if (typeof create !== 'function') {
    throw refusal(
      'toggles.admin takes a function, so that a build needs no token: toggles.admin((api) => createAdmin(api, { … })).',
    )
  }
  let admin: AdminHandler | undefined

  function start(): AdminHandler {
    const started = detached(() => create(api()))
    // The server waits for open event streams before it exits. A first listener would keep it from exiting at all.
    for (const signal of process.env.NODE_ENV === 'production' ? (['SIGINT', 'SIGTERM'] as const) : [])
      if (process.listenerCount(signal) > 0) process.once(signal, () => started.close())
    return started
  }

  async function toggleAdmin(request: Request, { params }: { params: Promise<unknown> }): Promise<Response> {
    await connection()
    admin ??= start()
    // OFREP's answers count as use.
    after(() => detached(() => api().afterRequest()))
    await detached(() => api().beforeRequest())
    return admin.fetch(request, { basePath: mountPoint(request, await params) })
  }

  return { GET: toggleAdmin, POST: toggleAdmin, PUT: toggleAdmin, PATCH: toggleAdmin, DELETE: toggleAdmin }
}
