import type { IncomingMessage } from 'node:http'
import { runInScope, type AmbientEntry } from '../ambient/storage.js'

const ENTRY = Symbol.for('togglery.entry')
const EMIT = Symbol.for('togglery.emit')

type BoundRequest = IncomingMessage & { [ENTRY]: AmbientEntry; [EMIT]: IncomingMessage['emit'] }

function emitInScope(this: BoundRequest, ...args: [event: string, ...values: unknown[]]): boolean {
  return runInScope(this[ENTRY], () => this[EMIT](...args))
}

// Express gives each request a shape of its own, which makes every read of one slow: the usual GET takes two.
function awaitsBody(request: IncomingMessage): boolean {
  const { method, headers } = request
  const hasBody =
    (method !== 'GET' && method !== 'HEAD') ||
    headers['content-length'] !== undefined ||
    headers['transfer-encoding'] !== undefined
  return hasBody && !request.readableEnded
}

/** For adapters: runs `next`, all that follows from it, and the events of the request's body, in the request's scope. */
export function runInRequest<Result>(
  entry: AmbientEntry,
  request: IncomingMessage,
  next: () => Result,
): Result {
  // A body's events come from the socket, outside our scope, and a body parser goes on from one of them.
  if (awaitsBody(request)) {
    const bound = request as BoundRequest
    bound[ENTRY] = entry
    if (!bound[EMIT]) {
      bound[EMIT] = request.emit
      bound.emit = emitInScope
    }
  }
  return runInScope(entry, next)
}
