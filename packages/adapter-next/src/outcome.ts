// Next.js tells a page nothing of its response, so for releases that is found where Node.js's server announces it.
import { AsyncLocalStorage } from 'node:async_hooks'
import { subscribe } from 'node:diagnostics_channel'
import type { ServerResponse } from 'node:http'
import type { RequestScope } from '@togglery/core/adapter'

const RESPONSES = Symbol.for('togglery.next.responses')

function track(): AsyncLocalStorage<ServerResponse> {
  const storage = new AsyncLocalStorage<ServerResponse>()
  subscribe('http.server.request.start', (message) =>
    storage.enterWith((message as { response: ServerResponse }).response),
  )
  return storage
}

const responses = ((globalThis as { [RESPONSES]?: AsyncLocalStorage<ServerResponse> })[RESPONSES] ??= track())

/** Undefined where no Node.js server has taken the request, and for one that came before this module was loaded. */
export const currentResponse = (): ServerResponse | undefined => responses.getStore()

/**
 * How React passes a throw on to the browser: in the data of server components, or in HTML. A digest that is a number
 * is an error's; those of a redirect or a 404 are words.
 */
const RENDER_ERROR = /:E\{\\?"digest\\?":\\?"\d|data-dgst="\d|\$RX\("[^"]*","\d/
const OVERLAP = 64

/** A throw below `loading.tsx` or `<Suspense>`, or in a navigation within the app, has the status 200. Only the body shows it. */
export function finishWith<Request>(opened: RequestScope<Request>, response: ServerResponse): void {
  opened.finishWith(response)
  let tail = ''
  for (const method of ['write', 'end'] as const) {
    const send = response[method] as (...args: unknown[]) => unknown
    const reading = (...args: unknown[]) => {
      const [chunk] = args
      const isRendered = /^text\/(html|x-component)/.test(String(response.getHeader('content-type')))
      if (isRendered && (typeof chunk === 'string' || ArrayBuffer.isView(chunk))) {
        const text =
          tail +
          (typeof chunk === 'string'
            ? chunk
            : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength).toString('latin1'))
        if (RENDER_ERROR.test(text)) opened.finish(true)
        tail = text.slice(-OVERLAP)
      }
      return send.apply(response, args)
    }
    response[method] = reading as never
  }
}
