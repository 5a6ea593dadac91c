import { AsyncLocalStorage } from 'node:async_hooks'
import { TOKENS, type Logger, type ToggleApi } from '@togglery/core'
import { refusal } from './options.js'

interface Held {
  api: ToggleApi
  /** The texts of the functions that made it, or that have been warned of. */
  sources: Set<string>
}

// Next.js evaluates a module once for each bundle, and again after each edit. Only the global object outlasts that.
const HELD = Symbol.for('togglery.next.apis')
const held = ((globalThis as { [HELD]?: Map<string, Held> })[HELD] ??= new Map<string, Held>())

/** Runs work outside the current request. The API's timers would else keep that request, and seem to be part of it. */
export const detached: <Result>(work: () => Result) => Result = AsyncLocalStorage.snapshot()

const CHANGED =
  'The function given to nextToggles is not the one that created the API of this process, which stays as it is. ' +
  'After an edit, restart next dev. For a second API, set the option "name".'

/** Without what each bundle writes in its own way: the names of imported modules, comments and layout. */
const sourceOf = (create: () => ToggleApi) =>
  String(create).replace(/[\w$]*__(TURBOPACK|WEBPACK)_[\w$]*|\/\*.*?\*\/|\s/g, '')

export function warn(api: ToggleApi, message: string): void {
  api.container.get<Logger>(TOKENS.Logger).warn({}, message)
}

/** The process's API of that name. It is created at its first use, so that a build needs no database. */
export function processApi(name: string, create: () => ToggleApi): ToggleApi {
  const source = sourceOf(create)
  const found = held.get(name)
  if (found) {
    // A production build is minified, so there the texts say nothing.
    if (process.env.NODE_ENV === 'development' && !found.sources.has(source)) warn(found.api, CHANGED)
    found.sources.add(source)
    return found.api
  }
  const api = detached(create)
  if (typeof api?.scope !== 'function') {
    throw refusal(
      'The function given to nextToggles must return the result of createToggleApi(), and cannot be async.',
    )
  }
  held.set(name, { api, sources: new Set([source]) })
  return api
}
