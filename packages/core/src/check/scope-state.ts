import type { ToggleContext } from '../context/context.js'
import { NO_SCOPE_DATA, type ScopeData } from '../context/scope-data.js'
import { Exposure, type StageOutcomes } from '../releases/outcomes.js'

const MOST_EXPOSURES = 100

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
  /** The first check that a running release has decided. Who has this promises to finish the scope. */
  onExposure?(): void
}

/** What providers see of a scope. Nothing is parsed or fetched until one asks. */
export class ScopeState implements ScopeData {
  private parsed: URLSearchParams | undefined = undefined
  hasOverrides = false
  /** Null once the scope is finished. */
  private exposures: Exposure | undefined | null = undefined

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

  /** The scope whose end is the outcome of a check in this one. */
  reporting(): ScopeState | undefined {
    return this === NO_SCOPE || this.exposures === null ? undefined : this
  }

  /** A request counts once for each release and user, and for a hundred at most. */
  lacksExposure(outcomes: StageOutcomes, unit: string | undefined): boolean {
    let count = 0
    for (let one = this.exposures; one; one = one.next)
      if ((one.outcomes === outcomes && one.unit === unit) || ++count >= MOST_EXPOSURES) return false
    return true
  }

  expose(outcomes: StageOutcomes, unit: string | undefined, on: boolean): void {
    const { options, exposures } = this
    const exposure = (this.exposures = new Exposure(outcomes, unit, on, exposures ?? undefined))
    if (!options.onExposure) return
    outcomes.expect(exposure)
    if (!exposures) options.onExposure()
  }

  /** @param failed undefined when the client has left */
  finish(failed: boolean | undefined): void {
    const { exposures } = this
    this.exposures = null
    if (!exposures) return
    const now = performance.now()
    for (let one: Exposure | undefined = exposures; one; one = one.next) one.outcomes.end(one, failed, now)
  }
}

export const NO_SCOPE: ScopeState = new ScopeState({})
