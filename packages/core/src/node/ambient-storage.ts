import { AsyncLocalStorage } from 'node:async_hooks'
import type { IncomingMessage } from 'node:http'
import { jobRunner } from '../api/job-runner.js'
import type { ToggleScope } from '../check/scope.js'
import type { ToggleApi } from '../api/toggle-api.js'
import { detachSockets } from './ambient-sockets.js'

/** The request or job that the running code descends from. */
export interface AmbientEntry {
  readonly api: ToggleApi
  /** Undefined in the callbacks of a connection that the request opened. */
  readonly scope: ToggleScope | undefined
  /** Timers and queues outlive the request that started them, and go on to work for others. */
  readonly over: boolean
}

export const storage = new AsyncLocalStorage<AmbientEntry>()

detachSockets(storage, ({ api }) => ({ api, scope: undefined, over: true }))

const ENTRY = Symbol('togglery.entry')
const EMIT = Symbol('togglery.emit')

type BoundRequest = IncomingMessage & { [ENTRY]: AmbientEntry; [EMIT]: IncomingMessage['emit'] }

function emitInScope(this: BoundRequest, ...args: [event: string, ...values: unknown[]]): boolean {
  return storage.run(this[ENTRY], () => this[EMIT](...args))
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

let servesRequests = false
let runningJobs = 0

/** For adapters: runs `next`, and all that follows from it, with the request's scope as the ambient one. */
export function runInRequest<Result>(
  entry: AmbientEntry,
  request: IncomingMessage,
  next: () => Result,
): Result {
  servesRequests = true
  // A body's events come from the socket, outside our scope, and a body parser goes on from one of them.
  if (awaitsBody(request)) {
    const bound = request as BoundRequest
    bound[ENTRY] = entry
    if (!bound[EMIT]) {
      bound[EMIT] = request.emit
      bound.emit = emitInScope
    }
  }
  return storage.run(entry, next)
}

jobRunner.run = async <Result>(
  api: ToggleApi,
  scope: ToggleScope,
  job: () => Result,
): Promise<Awaited<Result>> => {
  const entry = { api, scope, over: false }
  runningJobs++
  try {
    return await storage.run(entry, job)
  } finally {
    entry.over = true
    // Tracking slows every promise of the process, which an app with `ambient: false` has chosen not to pay for.
    if (--runningJobs === 0 && !servesRequests) storage.disable()
  }
}
