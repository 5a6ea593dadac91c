import type { ToggleName } from '../features/names.js'
import type { ScopeOptions } from '../check/scope-state.js'
import type { ToggleScope } from '../check/scope.js'
import type { ToggleApi } from '../api/toggle-api.js'
import { ConfigurationError } from '../errors.js'
import { assertKnownKeys } from '../values/known-keys.js'
import { show } from '../values/show.js'
import { ContextSource, type ContextFunction } from './context-source.js'
import { keepOutOfSharedCaches, type RawResponse } from './shared-caches.js'

/** The names that may leave the server: a list, or a test of each name. */
export type Expose = readonly ToggleName[] | ((name: string) => boolean)

/** The options of `toggleMiddleware`. `Request` is Express's `req` or Koa's `ctx`. */
export interface MiddlewareOptions<Request> {
  /**
   * Who the request is from. A plain function runs at the first check, so login middleware may come later.
   * An `async` one is awaited before the handlers, so login middleware must come first.
   */
  context?: ContextFunction<Request>
  /** Where the HTTP session is. Default: the request's `session`. */
  session?: (request: Request) => object | null | undefined
  /** The names that `togglesScript` and `togglesEndpoint` may send. Default: all. */
  expose?: Expose
  /** False: the ambient helpers do not see the request, which spares the cost of AsyncLocalStorage. */
  ambient?: boolean
}

const isFunction = (value: unknown) => typeof value === 'function'

const OPTIONS: Record<keyof MiddlewareOptions<never>, [expected: string, test: (value: unknown) => boolean]> =
  {
    context: ['a function of the request', isFunction],
    session: ['a function of the request', isFunction],
    expose: [
      'a list of names or a function',
      (value) =>
        isFunction(value) || (Array.isArray(value) && value.every((name) => typeof name === 'string')),
    ],
    ambient: ['true or false', (value) => typeof value === 'boolean'],
  }

function checkArguments(api: ToggleApi, options: object): void {
  const refuse = (problem: string) => new ConfigurationError('INVALID_CONFIGURATION', problem)
  if (typeof api?.scope !== 'function') {
    throw refuse(`toggleMiddleware needs the result of createToggleApi(), not ${show(api)}.`)
  }
  if (typeof options !== 'object' || options === null) {
    throw refuse(
      `The options of toggleMiddleware must be an object such as { context }, not ${show(options)}.`,
    )
  }
  assertKnownKeys(options, Object.keys(OPTIONS), 'toggleMiddleware')
  for (const [key, value] of Object.entries(options)) {
    const [expected, test] = OPTIONS[key as keyof typeof OPTIONS]
    if (value !== undefined && !test(value)) {
      throw refuse(`The option "${key}" of toggleMiddleware must be ${expected}, not ${show(value)}.`)
    }
  }
}

const sessionOf = (request: object) => (request as { session?: object }).session

function queryOf(url: string): string | undefined {
  const start = url.indexOf('?')
  if (start < 0) return undefined
  const fragment = url.indexOf('#')
  return fragment < 0 ? url.slice(start) : url.slice(start, fragment)
}

/** One request. It is its scope's options and its ambient entry too, so that a request allocates little. */
export class RequestScope<Request = unknown> implements ScopeOptions<Request> {
  readonly scope: ToggleScope

  /** @internal */
  constructor(
    readonly api: ToggleApi,
    readonly request: Request,
    private readonly response: RawResponse,
    readonly query: string | undefined,
    readonly context: ContextFunction<Request> | undefined,
    readonly session: (request: Request) => object | null | undefined,
    readonly expose: Expose | undefined,
    private readonly source: ContextSource<Request> | undefined,
  ) {
    this.scope = api.scope(this)
  }

  /** Whether the response has gone out. A handler whose client has left keeps its scope until it answers. */
  get over(): boolean {
    return this.response.writableEnded && this.response.destroyed !== false
  }

  /** @internal */
  isLoggedIn(): boolean {
    return this.source?.userOf(this.request) != null
  }

  /** @internal */
  onContextMissed(): void {
    this.source?.missed()
  }

  onOverride(): void {
    keepOutOfSharedCaches(this.response)
  }
}

/** The part of `toggleMiddleware` that is the same in every framework. */
export class RequestScopes<Request extends object> {
  readonly ambient: boolean
  private readonly source: ContextSource<Request> | undefined
  private readonly session: (request: Request) => object | null | undefined
  private readonly expose: Expose | undefined

  /** @param userOf where the framework's login middleware puts the user, by custom */
  constructor(
    private readonly api: ToggleApi,
    options: MiddlewareOptions<Request>,
    userOf: (request: Request) => unknown,
  ) {
    checkArguments(api, options)
    this.ambient = options.ambient ?? true
    this.source = options.context && new ContextSource(api, options.context, userOf)
    this.session = options.session ?? sessionOf
    this.expose = options.expose
  }

  /** A promise only when a store or an async context has to be waited for. */
  open(
    request: Request,
    url: string,
    response: RawResponse,
  ): RequestScope<Request> | Promise<RequestScope<Request>> {
    const { source } = this
    const syncing = this.api.beforeRequest()
    if (!syncing && !source?.early) return this.create(request, url, response, source?.given)
    return this.openLater(request, url, response, syncing)
  }

  private async openLater(request: Request, url: string, response: RawResponse, syncing?: Promise<void>) {
    const { source } = this
    const [context] = await Promise.all([source?.early ? source.fetch(request) : source?.given, syncing])
    return this.create(request, url, response, context)
  }

  private create(request: Request, url: string, response: RawResponse, context?: ContextFunction<Request>) {
    return new RequestScope(
      this.api,
      request,
      response,
      queryOf(url),
      context,
      this.session,
      this.expose,
      this.source,
    )
  }
}

/** The request's scope, or an error that says which middleware `user` lacks. */
export function requireScope(scope: ToggleScope | undefined, user: string): ToggleScope {
  if (scope) return scope
  throw new ConfigurationError(
    'INVALID_CONFIGURATION',
    `${user} found no toggles on this request. Add app.use(toggleMiddleware(toggles)) before it.`,
  )
}
