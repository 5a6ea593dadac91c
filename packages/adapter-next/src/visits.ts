import { AsyncLocalStorage } from 'node:async_hooks'
import type { ServerResponse } from 'node:http'
import type { ToggleApi, ToggleContext } from '@togglery/core'
import { RequestScopes, type RequestScope } from '@togglery/core/adapter'
import { cookies, headers } from 'next/headers.js'
import { after, connection } from 'next/server.js'
import { navigation } from './navigation.js'
import { refusal, type NextToggleOptions, type ToggleRequest } from './options.js'
import { currentResponse, finishWith } from './outcome.js'
import { detached, warn } from './process-api.js'
import { SessionCookie, type Cookie } from './session-cookie.js'

/** How the proxy tells pages and actions of the query, which Next.js keeps from them. */
export const QUERY_HEADER = 'x-togglery-query'

/** One request, in one of its stages: the proxy, a route handler, an action, or the render. */
export interface Visit {
  opened: RequestScope<ToggleRequest>
  session: SessionCookie
  /** Whether a wrapper of ours makes the response. */
  responds: boolean
  /** Whether the end of its response is seen without a wrapper. */
  isWatched: boolean
}

/** What a route handler or the proxy knows beyond a page. */
export interface Entrance {
  url: string
  /** Default: Next's `cookies().set`. */
  setCookie?: (cookie: Cookie) => void
}

type Context = () => ToggleContext | null | undefined

interface Known {
  context: Context
  session: SessionCookie
  response: ServerResponse | undefined
}

/** Writes what sticky overrides have put in the session. A visitor's link must not fail the request. */
export function keepSticky(
  api: ToggleApi,
  session: SessionCookie,
  setCookie: (cookie: Cookie) => unknown,
): void {
  try {
    const cookie = session.changed()
    if (cookie) setCookie(cookie)
  } catch (error) {
    warn(api, `Sticky overrides were not kept. ${(error as Error).message}`)
  }
}

/** Finds or opens the scope of the running request. */
export class Visits {
  private readonly byCookies = new WeakMap<object, Promise<Visit>>()
  private readonly known = new WeakMap<ToggleRequest, Known>()
  private readonly readingContext = new AsyncLocalStorage<object>()
  private scopes: RequestScopes<ToggleRequest> | undefined

  constructor(
    private readonly api: () => ToggleApi,
    private readonly options: NextToggleOptions,
  ) {}

  async current(entrance?: Entrance): Promise<Visit> {
    // A prerender ends here, before the API is even created.
    await connection()
    // Next.js gives one object for a request, and a new one for the render after an action, which may have logged in.
    const jar = await cookies()
    if (this.readingContext.getStore() === jar)
      throw refusal('The context function of nextToggles cannot check a toggle: that needs its result.')
    let visit = this.byCookies.get(jar)
    if (!visit) this.byCookies.set(jar, (visit = this.open(jar, entrance)))
    return visit
  }

  private async open(jar: Awaited<ReturnType<typeof cookies>>, entrance?: Entrance): Promise<Visit> {
    const request = { headers: await headers(), cookies: jar }
    if (request.headers.keys().next().done) {
      throw refusal(
        "A route with dynamic = 'force-static' has no request, and so no user. Remove that, or use toggles.forStaticPage().",
      )
    }
    const api = this.api()
    const scopes = (this.scopes ??= this.createScopes(api))
    const session = new SessionCookie(request, this.options.sessionSecret)
    const response = currentResponse()
    this.known.set(request, { context: await this.contextOf(request), session, response })
    const url = entrance?.url ?? request.headers.get(QUERY_HEADER) ?? ''
    const opened = await detached(() => scopes.open(request, url))

    const setCookie = entrance?.setCookie ?? ((cookie: Cookie) => jar.set(cookie))
    if (entrance) keepSticky(api, session, setCookie)
    session.onChange(setCookie)
    // Also on a server that is never frozen: at shutdown Next.js waits for this, and then exits at once.
    after(() => {
      // An outcome that no one has seen must not pass for a good one.
      if (!response) opened.finish(undefined)
      return new Promise((waitUntil) => detached(() => opened.end({ waitUntil })))
    })
    return { opened, session, responds: false, isWatched: response !== undefined }
  }

  private async contextOf(request: ToggleRequest): Promise<Context> {
    try {
      const context = await this.readingContext.run(request.cookies, () => this.options.context?.(request))
      return () => context
    } catch (error) {
      // A redirect to the login page is no failure. The scope reports any other.
      const { unstable_rethrow } = await navigation()
      unstable_rethrow(error)
      return () => {
        throw error
      }
    }
  }

  private createScopes(api: ToggleApi): RequestScopes<ToggleRequest> {
    const options = {
      context: (request: ToggleRequest) => this.known.get(request)?.context(),
      session: (request: ToggleRequest) => this.known.get(request)?.session.session,
      expose: this.options.expose,
    }
    const onExposure = (opened: RequestScope<ToggleRequest>) => {
      const response = this.known.get(opened.request)?.response
      if (response) finishWith(opened, response)
    }
    return new RequestScopes(api, options, () => undefined, { name: 'nextToggles', onExposure })
  }
}
