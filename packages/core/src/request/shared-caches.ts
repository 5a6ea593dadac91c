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
  writeHead(status: number, ...rest: never[]): unknown
  once?(event: 'close' | 'finish', listener: () => void): unknown
}

// Cache-Control, and the headers that a CDN or proxy obeys in its place, such as Vercel-CDN-Cache-Control.
const CACHING = /^((.+-)?cache-control|surrogate-control|edge-control|x-accel-expires)$/i

const PRIVATE = 'private, no-store'

/** `writeHead` takes headers as an object, as a list of pairs, or as one list of names and values. */
function withoutCaching(headers: unknown): unknown {
  if (typeof headers !== 'object' || headers === null) return headers
  const keeps = ([name]: unknown[]) => !CACHING.test(String(name))
  if (!Array.isArray(headers)) return Object.fromEntries(Object.entries(headers).filter(keeps))
  if (Array.isArray(headers[0])) return headers.filter(keeps)
  return headers.filter((_item, index) => keeps([headers[index - (index % 2)]]))
}

/**
 * Marks the response private, for good. Later changes to its caching headers are ignored, which holds against
 * handlers, error handlers and header hooks in any order.
 */
export function keepOutOfSharedCaches(response: RawResponse): void {
  if (response.headersSent) return
  for (const name of response.getHeaderNames()) if (CACHING.test(name)) response.removeHeader(name)
  response.setHeader('Cache-Control', PRIVATE)
  for (const method of ['setHeader', 'appendHeader', 'removeHeader'] as const) {
    const original = response[method] as (name: string, value: unknown) => unknown
    const guarded = (name: string, value?: unknown) =>
      CACHING.test(name) ? response : original.call(response, name, value)
    response[method] = guarded
  }
  // On HTTP/2 it goes round those three.
  const writeHead = response.writeHead as (...args: unknown[]) => unknown
  const guardedHead = (...args: unknown[]) => writeHead.apply(response, args.map(withoutCaching))
  response.writeHead = guardedHead
}

function markPrivate(response: Response): Response {
  const { headers } = response
  for (const name of [...headers.keys()]) if (CACHING.test(name)) headers.delete(name)
  headers.set('Cache-Control', PRIVATE)
  return response
}

/** The response, marked private. One whose headers cannot change, as from `fetch` or `Response.redirect`, is copied. */
export function privateResponse(response: Response): Response {
  try {
    return markPrivate(response)
  } catch {
    // No cache keeps a protocol switch or a network error, and neither can be copied.
    return response.status < 200 ? response : markPrivate(new Response(response.body, response))
  }
}
