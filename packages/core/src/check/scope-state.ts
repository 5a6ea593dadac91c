import type { ToggleContext } from '../context/context.js'
import { NO_SCOPE_DATA, type ScopeData } from '../context/scope-data.js'

export type MaybeContext = ToggleContext | null | undefined

/** One request or job. `Request` is the framework's own request, which the functions are given. */
export interface ScopeOptions<Request = unknown> {
  /** A function is called at the first check. If it fails, that is an `error` event and the context is empty. */
  context?: MaybeContext | ((request: Request) => MaybeContext | PromiseLike<MaybeContext>)
  /** The raw query string, with or without `?`. */
  query?: string | URLSearchParams
  /** The HTTP session, or a function that gets it when it is needed. */
  session?: object | null | ((request: Request) => object | null | undefined)
  /** Passed on to conditionals, policies and providers. */
  request?: Request
  /** Called once, as soon as it is known that a query or session override applies: keep the response out of shared caches. */
  onOverride?: (request: Request) => void
}

/** What the adapters tell a scope beyond its options. */
export interface AdapterOptions extends ScopeOptions {
  /** Whether the framework's login middleware has put a user on the request by now. */
  isLoggedIn?(): boolean
  /** A synchronous check was off, because the context was still a promise. */
  onContextMissed?(): void
}

/** What providers see of a scope. Nothing is parsed or fetched until one asks. */
export class ScopeState implements ScopeData {
  private parsed: URLSearchParams | undefined = undefined
  hasOverrides = false

  constructor(readonly options: AdapterOptions) {}

  get query(): URLSearchParams {
    const { query } = this.options
    if (!query) return NO_SCOPE_DATA.query
    return (this.parsed ??= typeof query === 'string' ? new URLSearchParams(query) : query)
  }

  get session(): Record<string, unknown> | undefined {
    const { session, request } = this.options
    const found: unknown = typeof session === 'function' ? session(request) : session
    return (found ?? undefined) as Record<string, unknown> | undefined
  }

  get request(): unknown {
    return this.options.request
  }

  overridden(): void {
    if (this.hasOverrides) return
    this.hasOverrides = true
    this.options.onOverride?.(this.options.request)
  }
}

export const NO_SCOPE = new ScopeState({})
