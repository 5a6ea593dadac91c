import type { ToggleApi } from '../api/toggle-api.js'
import type { ScopeOptions } from '../check/scope-state.js'
import type { ToggleScope } from '../check/scope.js'
import type { ToggleName } from '../features/names.js'
import type { ContextFunction, ContextSource } from './context-source.js'
import { keepOutOfSharedCaches, type RawResponse } from './shared-caches.js'
import { hasFailed, isClosed } from './outcome.js'
import { findPlatform, type Platform } from './platform.js'

/** A list, or a test of each name. */
export type ExposedNames = readonly ToggleName[] | ((name: string) => boolean)

/** The names that may leave the server. Those under `variants` take their variant and its value along. */
export type Expose = ExposedNames | { toggles: ExposedNames; variants: readonly ToggleName[] }

/** What all the requests of one middleware have in common. */
export interface RequestSettings<Request> {
  api: ToggleApi
  source: ContextSource<Request> | undefined
  session: (request: Request) => object | null | undefined
  expose: Expose | undefined
  onOverride: ((request: Request) => void) | undefined
  onExposure: ((opened: RequestScope<Request>) => void) | undefined
}

function queryOf(url: string): string | undefined {
  const start = url.indexOf('?')
  if (start < 0) return undefined
  const fragment = url.indexOf('#')
  return fragment < 0 ? url.slice(start) : url.slice(start, fragment)
}

/** One request. It is its scope's options and its ambient entry too, so that a request allocates little. */
export class RequestScope<Request = unknown> implements ScopeOptions<Request> {
  readonly api: ToggleApi
  readonly query: string | undefined
  readonly session: (request: Request) => object | null | undefined
  readonly expose: Expose | undefined
  readonly scope: ToggleScope
  /** Whether a query or session override has applied so far. */
  overridden = false
  private ended = false
  private readonly platform = findPlatform()

  /** @internal */
  constructor(
    private readonly settings: RequestSettings<Request>,
    readonly request: Request,
    url: string,
    private readonly response: RawResponse | undefined,
    readonly context: ContextFunction<Request> | undefined,
  ) {
    this.api = settings.api
    this.query = queryOf(url)
    this.session = settings.session
    this.expose = settings.expose
    this.scope = this.api.scope(this)
    // Only where someone needs to know: an ordinary request gets no listener.
    if (response && this.platform) this.endWith(response, this.platform)
  }

  /** Whether the response has gone out. A handler whose client has left keeps its scope until it answers. */
  get over(): boolean {
    const { response } = this
    return response ? response.writableEnded && response.destroyed !== false : this.ended
  }

  /**
   * The one place where a request ends, under every adapter. A platform that freezes the process then waits for the
   * usage counts: the one given, else Vercel.
   */
  end(platform: Platform | undefined = this.platform): void {
    if (this.ended) return
    this.ended = true
    platform?.waitUntil(this.api.afterRequest())
  }

  /**
   * Tells the running releases how the request has ended. With a Node.js response that happens by itself.
   *
   * @param failed undefined when the client has left
   */
  finish(failed: boolean | undefined): void {
    this.scope.state.finish(failed)
  }

  /** Finishes the request by how that response ends. */
  finishWith(response: RawResponse): void {
    if (isClosed(response)) return this.finish(undefined)
    const finish = () => this.finish(hasFailed(response))
    // The stand-ins with which serverless wrappers and tests call an application do not all close.
    response.once?.('finish', finish)
    response.once?.('close', finish)
  }

  /** @internal */
  onExposure(): void {
    if (this.response) this.finishWith(this.response)
    this.settings.onExposure?.(this)
  }

  /** @internal */
  isLoggedIn(): boolean {
    return this.settings.source?.userOf(this.request) != null
  }

  /** @internal */
  onContextMissed(): void {
    this.settings.source?.missed()
  }

  onOverride(): void {
    this.overridden = true
    if (this.response) keepOutOfSharedCaches(this.response)
    this.settings.onOverride?.(this.request)
  }

  /** The platform is told now, because it may no longer listen once the response has closed. */
  private endWith(response: RawResponse, platform: Platform): void {
    const ending = new Promise((waitUntil) => {
      const end = () => this.end({ waitUntil })
      if (response.destroyed || !response.once) end()
      else response.once('close', end)
    })
    platform.waitUntil(ending)
  }
}
