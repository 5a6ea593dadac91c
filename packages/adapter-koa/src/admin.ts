import { Readable } from 'node:stream'
import { callFetch, type FetchHandler } from '@togglery/core/adapter/node'
import type { Context, Middleware } from 'koa'

const CLIENT_LEFT = ['ERR_STREAM_PREMATURE_CLOSE', 'ECONNRESET', 'EPIPE']

/** A client that leaves is how an event stream ends, so Koa must not log that as an error. */
function stream(ctx: Context, body: ReadableStream): void {
  const report = ctx.onerror.bind(ctx)
  const onerror = (error: NodeJS.ErrnoException | null) => {
    if (error && !CLIENT_LEFT.includes(error.code ?? '')) report(error)
  }
  ctx.onerror = onerror
  ctx.body = Readable.fromWeb(body as Parameters<typeof Readable.fromWeb>[0])
}

/**
 * Serves the dashboard, the JSON API and OFREP under a prefix, before or after a body parser. Under koa-mount,
 * leave the prefix out. `authorize` gets Koa's context as its second argument.
 *
 * @example app.use(mountAdmin(admin, '/admin/toggles'))
 */
export function mountAdmin(admin: FetchHandler, prefix?: string): Middleware {
  return async function toggleAdmin(ctx, next) {
    const { originalUrl, url } = ctx
    const parsed = ctx.request as { rawBody?: unknown; body?: unknown }
    const body = parsed.rawBody ?? parsed.body
    const response = await callFetch(admin, ctx.req, {
      originalUrl,
      url,
      prefix,
      body,
      frameworkRequest: ctx,
    })
    if (!response) return void (await next())
    for (const [name, value] of response.headers) {
      if (name === 'set-cookie') ctx.append(name, value)
      else ctx.set(name, value)
    }
    if (response.body && response.headers.get('content-type') === 'text/event-stream')
      stream(ctx, response.body)
    else ctx.body = Buffer.from(await response.arrayBuffer())
    ctx.status = response.status
  }
}
