import { mountPath } from '@togglery/core/adapter'
import { callFetch, sendReply, type FetchHandler } from '@togglery/core/adapter/node'
import type { FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify'

/**
 * A plugin that serves the dashboard, the JSON API and OFREP under its `prefix`, else under the admin's `basePath`.
 * `authorize` gets Fastify's request as its second argument. Closing the app ends the event streams.
 *
 * @example app.register(mountAdmin(admin), { prefix: '/admin/toggles' })
 */
export function mountAdmin(admin: FetchHandler & { close?(): void }): FastifyPluginAsync {
  async function serve(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const { url, raw, body, routeOptions } = request
    const prefix = mountPath(routeOptions.url ?? '', url)
    const routed = { originalUrl: url, url, prefix, body, frameworkRequest: request }
    const response = await callFetch(admin, raw, routed)
    await sendReply(response ?? new Response(null, { status: 404 }), reply)
  }

  return async function toggleAdmin(app) {
    // For these routes alone. The admin reads the body itself, with its own limit and its own errors.
    app.removeAllContentTypeParsers()
    app.addContentTypeParser('*', (_request, _payload, done) => done(null))
    app.addHook('preClose', async () => admin.close?.())
    const base = app.prefix ? '' : decodeURI(admin.basePath ?? '')
    // `hide` keeps them out of @fastify/swagger's document.
    const options = { schema: { hide: true } as object }
    app.all(base || '/', options, serve)
    app.all(`${base}/*`, options, serve)
  }
}
