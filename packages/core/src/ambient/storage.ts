import type { ToggleChecks } from '../check/checks.js'
import { ScopeState } from '../check/scope-state.js'
import type { ToggleScope } from '../check/scope.js'
import { sharedByCopies } from '../values/copies.js'
import { builtIn, type LocalStorage } from './built-ins.js'
import { detachSockets } from './sockets.js'

/** The request or job that the running code descends from. */
export interface AmbientEntry {
  readonly api: ToggleChecks
  /** Undefined in the callbacks of a connection that the request opened. */
  readonly scope: ToggleScope | undefined
  /** Timers and queues outlive the request that started them, and go on to work for others. */
  readonly over: boolean
}

interface Ambience {
  /** Made by the first request or job. Null on a platform without `AsyncLocalStorage`. */
  storage?: LocalStorage<AmbientEntry> | null
  defaultApi?: ToggleChecks | undefined
  servesRequests: boolean
  runningJobs: number
}

export const ambience = sharedByCopies<Ambience>('ambience', () => ({
  servesRequests: false,
  runningJobs: 0,
}))

function createStorage(): LocalStorage<AmbientEntry> | null {
  const hooks = builtIn('node:async_hooks')
  if (!hooks) return null
  const storage = new hooks.AsyncLocalStorage<AmbientEntry>()
  detachSockets(storage, ({ api }) => ({ api, scope: undefined, over: true }))
  return storage
}

function run<Result>(entry: AmbientEntry, work: () => Result): Result {
  if (ambience.storage === undefined) ambience.storage = createStorage()
  return ambience.storage ? ambience.storage.run(entry, work) : work()
}

/** For adapters: runs `next`, and all that follows from it, with the request's scope as the ambient one. */
export function runInScope<Result>(entry: AmbientEntry, next: () => Result): Result {
  ambience.servesRequests = true
  return run(entry, next)
}

export async function runJob<Result>(
  api: ToggleChecks,
  scope: ToggleScope,
  job: () => Result,
): Promise<Awaited<Result>> {
  const entry = { api, scope, over: false }
  ambience.runningJobs++
  try {
    const result = await run(entry, job)
    scope.state.finish(false)
    return result
  } finally {
    scope.state.finish(true)
    entry.over = true
    // Tracking slows every promise of the process, which an app with `ambient: false` has chosen not to pay for.
    if (--ambience.runningJobs === 0 && !ambience.servesRequests) stopTracking()
  }
}

function stopTracking(): void {
  try {
    ambience.storage?.disable?.()
  } catch {
    // workerd has the method, and throws. Its tracking costs nothing.
  }
}

/** For checks on the API itself. They have no scope, but one made in a request or job shares its outcome. */
class Unscoped extends ScopeState {
  override reporting(): ScopeState | undefined {
    // An earlier version of core in the same process has no such method.
    return ambience.storage?.getStore()?.scope?.state.reporting?.()
  }
}

export const UNSCOPED: ScopeState = new Unscoped({})
