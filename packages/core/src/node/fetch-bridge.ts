import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'

/** What `createAdmin` gives, as far as a server needs to know it. */
export interface FetchHandler {
  readonly basePath?: string
  fetch(request: Request, mount?: { basePath?: string; frameworkRequest?: unknown }): Promise<Response>
}

/** What a framework has made of a request by the time that it reaches the handler. */
export interface RoutedRequest {
  /** As the client sent it, and what the framework's own mounting has left of that. */
  originalUrl: string
  url: string
  /** A further prefix. Default: the handler's `basePath`, unless the framework has taken one off. */
  prefix?: string
  /** What a body parser has read, if one came first. */
  body?: unknown
  frameworkRequest: unknown
}

/** Methods that a `Request` cannot have. */
const FORBIDDEN = ['CONNECT', 'TRACE', 'TRACK']

const pathOf = (url: string) => url.replace(/^\w+:\/\/[^/]*/, '').split('?', 1)[0] as string

function mountPoint({ originalUrl, url, prefix }: RoutedRequest, handler: FetchHandler): string | undefined {
  const whole = pathOf(originalUrl)
  const rest = pathOf(url)
  const taken = whole.endsWith(rest) ? whole.slice(0, whole.length - rest.length) : whole
  const given = prefix ?? (taken ? '' : (handler.basePath ?? ''))
  const further = new URL(`http://host/${given.replace(/^\/+/, '')}`).pathname.replace(/\/+$/, '')
  return rest === further || rest.startsWith(`${further}/`) ? taken + further : undefined
}

function originOf({ headers, socket }: IncomingMessage): string {
  const scheme = 'encrypted' in socket ? 'https' : 'http'
  const claimed = `${scheme}://${String(headers.host ?? headers[':authority'] ?? '')}`
  return URL.canParse(claimed) ? new URL(claimed).origin : `${scheme}://localhost`
}

function headersOf(req: IncomingMessage): Headers {
  const headers = new Headers()
  for (const [name, values = []] of Object.entries(req.headers)) {
    if (!name.startsWith(':')) for (const value of [values].flat()) headers.append(name, value)
  }
  return headers
}

function parsedBody({ headers }: IncomingMessage, body: unknown): BodyInit | null {
  if (!headers['transfer-encoding'] && !Number(headers['content-length'])) return null
  if (typeof body === 'string') return body
  if (body instanceof Uint8Array) return new Uint8Array(body)
  // A body that other middleware has swallowed, or that is too deep to write again, must fail, not pass for empty.
  return new ReadableStream({
    pull(controller) {
      if (body === undefined) throw new Error('Other middleware has read the body.')
      controller.enqueue(Buffer.from(JSON.stringify(body)))
      controller.close()
    },
  })
}

/** Reads on demand, and leaves the socket whole when the reader stops, so that a refusal still arrives. */
function unreadBody(req: IncomingMessage): ReadableStream<Uint8Array> {
  const chunks = req.iterator({ destroyOnReturn: false }) as AsyncIterator<Uint8Array, undefined>
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await chunks.next()
        if (done) controller.close()
        else controller.enqueue(value)
      },
      async cancel() {
        await chunks.return?.()
        req.resume()
      },
    },
    { highWaterMark: 0 },
  )
}

/** Asks a fetch handler for its answer to a Node.js request. Undefined when the path is outside its prefix. */
export async function callFetch(
  handler: FetchHandler,
  req: IncomingMessage,
  routed: RoutedRequest,
): Promise<Response | undefined> {
  const basePath = mountPoint(routed, handler)
  if (basePath === undefined) return undefined
  const { method = 'GET' } = req
  if (FORBIDDEN.includes(method)) return new Response(null, { status: 405 })
  const hasBody = method !== 'GET' && method !== 'HEAD'
  const init = {
    method,
    headers: headersOf(req),
    body: !hasBody ? null : req.readableEnded ? parsedBody(req, routed.body) : unreadBody(req),
    duplex: 'half',
  }
  const target = routed.originalUrl.replace(/^\w+:\/\/[^/]*/, '').replace(/^(?!\/)/, '/')
  const request = new Request(originOf(req) + target, init)
  return handler.fetch(request, { basePath, frameworkRequest: routed.frameworkRequest })
}

/** Writes a `Response`, a stream as it comes. Cookies that middleware has set stay. */
export async function sendResponse(response: Response, res: ServerResponse): Promise<void> {
  res.statusCode = response.status
  for (const [name, value] of response.headers) {
    if (name === 'set-cookie') res.appendHeader(name, value)
    else res.setHeader(name, value)
  }
  if (!response.body || response.headers.get('content-type') !== 'text/event-stream') {
    return void res.end(Buffer.from(await response.arrayBuffer()))
  }
  // A client that leaves is how a stream ends, not a fault.
  await pipeline(Readable.fromWeb(response.body as Parameters<typeof Readable.fromWeb>[0]), res).catch(
    () => {},
  )
}

/** The part of Fastify's reply that `sendReply` uses. */
interface Reply {
  code(status: number): unknown
  header(name: string, value: string): unknown
  send(payload?: unknown): unknown
}

/** Like `sendResponse`, but through Fastify's reply, so that its `onSend` hooks run and the headers set so far stay. */
export async function sendReply(response: Response, reply: Reply): Promise<void> {
  const { body, headers, status } = response
  const streams = headers.get('content-type') === 'text/event-stream'
  const payload =
    body &&
    (streams
      ? Readable.fromWeb(body as Parameters<typeof Readable.fromWeb>[0])
      : Buffer.from(await response.arrayBuffer()))
  reply.code(status)
  for (const [name, value] of headers) reply.header(name, value)
  // A reply is thenable, and settles when it has been sent. Until then Fastify would answer an async handler again.
  await Promise.resolve(reply.send(payload ?? undefined)).catch(() => {})
}

/**
 * A fetch handler as the listener of a plain Node.js server.
 *
 * @example createServer(requestListener(admin)).listen(4000, '127.0.0.1')
 */
export function requestListener(handler: FetchHandler): RequestListener {
  return (req, res) => {
    const { url = '/' } = req
    callFetch(handler, req, { originalUrl: url, url, frameworkRequest: req })
      .then((response) => sendResponse(response ?? new Response(null, { status: 404 }), res))
      .catch(() => (res.headersSent ? res.destroy() : res.writeHead(500).end()))
  }
}
