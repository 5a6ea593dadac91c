import type { RawResponse } from './shared-caches.js'

/** What Node.js's responses say of their end, on HTTP/1 and on HTTP/2. */
interface EndedResponse extends RawResponse {
  readonly statusCode?: number
  readonly req?: { socket?: { readableEnded?: boolean; errored?: { syscall?: string } | null } }
  readonly stream?: { destroyed: boolean; rstCode?: number }
}

const HTTP2_INTERNAL_ERROR = 2

export const isClosed = ({ destroyed, stream }: EndedResponse): boolean =>
  destroyed ?? stream?.destroyed ?? false

/**
 * Whether a request whose response has closed has failed. Undefined when the client has left. After the headers have
 * gone, a framework answers a throw by cutting the connection, which is told apart by who has ended it.
 */
export function hasFailed({
  writableEnded,
  statusCode = 200,
  req,
  stream,
}: EndedResponse): boolean | undefined {
  if (stream?.rstCode) return stream.rstCode === HTTP2_INTERNAL_ERROR || undefined
  if (writableEnded) return statusCode >= 500
  const socket = req?.socket
  return stream || !socket || socket.readableEnded || socket.errored?.syscall ? undefined : true
}
