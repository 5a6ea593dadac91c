import type { ToggleScope } from '../check/scope.js'
import type { ToggleApi } from '../api/toggle-api.js'
import { ConfigurationError } from '../errors.js'
import { assertKnownKeys } from '../values/known-keys.js'
import { show } from '../values/show.js'
import { ContextSource, type ContextFunction } from './context-source.js'
import { RequestScope, type Expose, type RequestSettings } from './request-scope.js'
import type { RawResponse } from './shared-caches.js'

export type { Expose }

/** The options of `toggleMiddleware`. `Request` is the framework's own, such as Express's `req` or Koa's `ctx`. */
export interface MiddlewareOptions<Request> {
  /**
   * Who the request is from. A plain function runs at the first check, so login middleware may come later.
   * An `async` one is awaited before the handlers, so login middleware must come first.
   */
  context?: ContextFunction<Request>
  /** Where the HTTP session is. Default: the request's `session`. */
  session?: (request: Request) => object | null | undefined
  /** The names that `togglesScript` and `togglesEndpoint` may send. Default: all, and no variants. */
  expose?: Expose
  /** False: the ambient helpers do not see the request, which spares the cost of AsyncLocalStorage. */
  ambient?: boolean
}

const isFunction = (value: unknown) => typeof value === 'function'
const isList = (value: unknown) => Array.isArray(value) && value.every((name) => typeof name === 'string')
const isNames = (value: unknown) => isFunction(value) || isList(value)

function isExpose(value: unknown): boolean {
  const { toggles, variants, ...others } = (value ?? {}) as Record<string, unknown>
  return isNames(value) || (isNames(toggles) && isList(variants) && Object.keys(others).length === 0)
}

const OPTIONS: Record<keyof MiddlewareOptions<never>, [expected: string, test: (value: unknown) => boolean]> =
  {
    context: ['a function of the request', isFunction],
    session: ['a function of the request', isFunction],
    expose: [
      'a list of names or a function, or { toggles, variants } with one of those and a list',
      isExpose,
    ],
    ambient: ['true or false', (value) => typeof value === 'boolean'],
  }

function checkArguments(api: ToggleApi, options: object, name: string): void {
  const refuse = (problem: string) => new ConfigurationError('INVALID_CONFIGURATION', problem)
  if (typeof api?.scope !== 'function') {
    throw refuse(`${name} needs the result of createToggleApi(), not ${show(api)}.`)
  }
  if (typeof options !== 'object' || options === null) {
    throw refuse(`The options of ${name} must be an object such as { context }, not ${show(options)}.`)
  }
  assertKnownKeys(options, Object.keys(OPTIONS), name)
  for (const [key, value] of Object.entries(options)) {
    const [expected, test] = OPTIONS[key as keyof typeof OPTIONS]
    if (value !== undefined && !test(value)) {
      throw refuse(`The option "${key}" of ${name} must be ${expected}, not ${show(value)}.`)
    }
  }
}

const ownSession = (request: object) => (request as { session?: object }).session

/** What sets an adapter apart from those for Express and Koa. */
export interface AdapterTraits<Request> {
  /** What messages call the adapter. Default: `toggleMiddleware`. */
  name?: string
  /** True: the adapter awaits an `async` context itself, after the login, with `scope.settle([])`. */
  awaitsContext?: boolean
  /** Where the framework has the HTTP session, by custom. Default: the request's `session`. */
  sessionOf?: (request: Request) => object | null | undefined
  /** Called once, as soon as an override applies to a request. */
  onOverride?: (request: Request) => void
  /** Called once, as soon as a running release needs to know how a request ends. */
  onExposure?: (opened: RequestScope<Request>) => void
}

/** The part of `toggleMiddleware` that is the same in every framework. */
export class RequestScopes<Request extends object> {
  readonly ambient: boolean
  private readonly settings: RequestSettings<Request>

  /** @param userOf where the framework's login middleware puts the user, by custom */
  constructor(
    api: ToggleApi,
    options: MiddlewareOptions<Request>,
    userOf: (request: Request) => unknown,
    {
      name = 'toggleMiddleware',
      awaitsContext,
      sessionOf = ownSession,
      onOverride,
      onExposure,
    }: AdapterTraits<Request> = {},
  ) {
    checkArguments(api, options, name)
    const { context, session = sessionOf, expose, ambient = true } = options
    const source = context && new ContextSource(api, context, userOf, name)
    if (source && awaitsContext) source.early = false
    this.ambient = ambient
    this.settings = { api, source, session, expose, onOverride, onExposure }
  }

  /**
   * A promise only when a store or an async context has to be waited for. Without a Node.js `response`, the adapter
   * itself calls `finish()` and `end()`, and sends a `privateResponse` if the request is `overridden`.
   */
  open(
    request: Request,
    url: string,
    response?: RawResponse,
  ): RequestScope<Request> | Promise<RequestScope<Request>> {
    const { settings } = this
    const { api, source } = settings
    const syncing = api.beforeRequest()
    if (!syncing && !source?.early) return new RequestScope(settings, request, url, response, source?.given)
    return this.openLater(request, url, response, syncing)
  }

  private async openLater(request: Request, url: string, response?: RawResponse, syncing?: Promise<void>) {
    const { source } = this.settings
    const [context] = await Promise.all([source?.early ? source.fetch(request) : source?.given, syncing])
    return new RequestScope(this.settings, request, url, response, context)
  }
}

/** The request's scope, or an error that says which middleware `user` lacks. */
export function requireScope(scope: ToggleScope | undefined, user: string): ToggleScope {
  if (scope) return scope
  throw new ConfigurationError(
    'INVALID_CONFIGURATION',
    `${user} found no toggles on this request. Add app.use(toggleMiddleware(toggles)) before it. ` +
      'On Fastify, register togglePlugin; on NestJS, import ToggleModule.forRoot().',
  )
}
