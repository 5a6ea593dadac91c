import { privateResponse, type RequestScope } from '@togglery/core/adapter'
import type { Context, ExecutionContext } from 'hono'

/**
 * Marks the response private whenever it is read. Hono reads it last of all, so this holds against handlers, error
 * handlers and middleware in any order, and Hono's own cache middleware sees the mark.
 */
export function keepPrivate(c: Context): void {
  const inherited = Object.getPrototypeOf(c) as object
  Object.defineProperty(c, 'res', {
    configurable: true,
    get: () => privateResponse(Reflect.get(inherited, 'res', c) as Response),
    set: (response: Response) => void Reflect.set(inherited, 'res', response, c),
  })
}

type Respond = (data: unknown, ...rest: unknown[]) => Response

/**
 * Gives a function that says whether the answer is a stream. The body of any `Response` reads as one, so this goes
 * by what the handler gave to Hono, and by the headers.
 */
export function watchForStream(c: Context): () => boolean {
  let given = false
  for (const method of ['body', 'newResponse'] as const) {
    const respond = c[method] as Respond
    const watching: Respond = (data, ...rest) => {
      given ||= data instanceof ReadableStream
      return respond(data, ...rest)
    }
    c[method] = watching as never
  }
  return () => {
    if (!c.finalized || c.req.method === 'HEAD') return false
    const { headers } = c.res
    return given || headers.has('transfer-encoding') || /event-stream/.test(headers.get('content-type') ?? '')
  }
}

function platformOf(c: Context): ExecutionContext | undefined {
  try {
    return c.executionCtx
  } catch {
    // Hono's only way to say that there is none.
    return undefined
  }
}

function untilEnd(
  body: ReadableStream<Uint8Array>,
  end: (failed: boolean | undefined) => void,
): ReadableStream<Uint8Array> {
  const reader = body.getReader()
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await reader.read().catch((error: unknown) => {
          end(true)
          throw error
        })
        if (!done) return controller.enqueue(value)
        end(false)
        controller.close()
      },
      cancel: (reason) => reader.cancel(reason).finally(() => end(undefined)),
    },
    { highWaterMark: 0 },
  )
}

/** A request whose client hangs up has no outcome. */
export function watchClient(opened: RequestScope<Context>): void {
  const { signal } = opened.request.req.raw
  if (signal.aborted) opened.finish(undefined)
  else signal.addEventListener('abort', () => opened.finish(undefined), { once: true })
}

/** Ends the request now, or with its stream, whose code still works for this request's user. */
export function endAfterResponse(c: Context, opened: RequestScope<Context>, isStreamed: boolean): void {
  const end = (failed: boolean | undefined) => {
    // Without a response, something that is no `Error` was thrown, or nothing answered.
    opened.finish(failed === false ? !c.finalized || c.res.status >= 500 : failed)
    opened.end(platformOf(c))
  }
  const response = isStreamed ? c.res : undefined
  if (response?.body && !response.body.locked) c.res = new Response(untilEnd(response.body, end), response)
  else end(false)
}
