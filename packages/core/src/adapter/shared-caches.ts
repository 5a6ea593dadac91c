/** The part of Node's `ServerResponse` that adapters have in common. */
export interface RawResponse {
  readonly headersSent: boolean
  readonly writableEnded: boolean
  /** An HTTP/2 response has none. */
  readonly destroyed?: boolean
  getHeaderNames(): string[]
  setHeader(name: string, value: number | string | readonly string[]): unknown
  appendHeader(name: string, value: string | readonly string[]): unknown
  removeHeader(name: string): unknown
}

// Cache-Control, and the headers that a CDN or proxy obeys in its place, such as Vercel-CDN-Cache-Control.
const CACHING = /^((.+-)?cache-control|surrogate-control|edge-control|x-accel-expires)$/i

/**
 * Marks the response private, for good. Later changes to its caching headers are ignored, which holds against
 * handlers, error handlers and header hooks in any order; `writeHead` goes through the same three methods.
 */
export function keepOutOfSharedCaches(response: RawResponse): void {
  if (response.headersSent) return
  for (const name of response.getHeaderNames()) if (CACHING.test(name)) response.removeHeader(name)
  response.setHeader('Cache-Control', 'private, no-store')
  for (const method of ['setHeader', 'appendHeader', 'removeHeader'] as const) {
    const original = response[method] as (name: string, value: unknown) => unknown
    response[method] = (name: string, value?: unknown) =>
      CACHING.test(name) ? response : original.call(response, name, value)
  }
}
