import type { ToggleApi } from '@togglery/core'
import { privateResponse } from '@togglery/core/adapter'
import { NextResponse } from 'next/server.js'
import { refusal, type ToggleRequest } from './options.js'
import { SessionCookie, type Cookie } from './session-cookie.js'
import { keepSticky, QUERY_HEADER, type Visits } from './visits.js'
import { respond } from './wrap.js'

type ProxyRequest = Request & ToggleRequest
type Handler = (request: ProxyRequest, event: unknown) => unknown

/** The names of the request's headers, on a response that changes them. */
const FORWARDED = 'x-middleware-override-headers'

/** Passes the query on, or else takes away a header that the client made up. Keeps what the handler passes on. */
function forwardQuery(request: Request, response: Response, query: string): void {
  if (!response.headers.has('x-middleware-next') && !response.headers.has('x-middleware-rewrite')) return
  const names = response.headers.get(FORWARDED)?.split(',')
  const headers = names
    ? new Headers(names.map((name) => [name, response.headers.get(`x-middleware-request-${name}`) ?? '']))
    : new Headers(request.headers)
  headers.set(QUERY_HEADER, query)
  for (const [name, value] of NextResponse.next({ request: { headers } }).headers)
    if (name !== 'x-middleware-next') response.headers.set(name, value)
}

export function createProxy(
  api: () => ToggleApi,
  visits: Visits,
  secret: string | undefined,
  handler?: Handler,
) {
  if (handler !== undefined && typeof handler !== 'function')
    throw refusal('toggles.proxy takes your own proxy function, or nothing: export default toggles.proxy().')

  return async function toggleProxy(request: ProxyRequest, event: unknown): Promise<Response> {
    const { pathname, search } = new URL(request.url)
    // Not through cookies().set, with which Next.js drops the cookies of the handler's own response.
    let cookie: Cookie | undefined
    const setCookie = (changed: Cookie) => void (cookie = changed)
    let session: SessionCookie
    let inQuery = false
    let answer: unknown

    if (handler) {
      const visit = await visits.current({ url: request.url, setCookie })
      session = visit.session
      inQuery = visit.opened.overridden
      answer = await respond(visit, () => handler(request, event))
    } else {
      // Nothing is checked here, so neither the store nor the context function is asked.
      session = new SessionCookie(request, secret)
      if (search) {
        api().scope({ query: search, session: session.session, onOverride: () => (inQuery = true) })
        keepSticky(api(), session, setCookie)
      }
    }

    const given = (answer ?? NextResponse.next()) as Response
    // The checks of the page come later, so any session override counts. Built files depend on none.
    const isPrivate = (inQuery || !session.isEmpty || !!cookie) && !pathname.includes('/_next/')
    const forwards = inQuery || request.headers.has(QUERY_HEADER)
    if (!(given instanceof Response) || !(isPrivate || forwards || cookie)) return given

    const response = new NextResponse(given.body, given)
    if (forwards) forwardQuery(request, response, inQuery ? search : '')
    if (cookie) response.cookies.set(cookie)
    // A route's own headers cannot be dropped from here, but those that are set here win over them.
    if (isPrivate) privateResponse(response).headers.set('CDN-Cache-Control', 'no-store')
    return response
  }
}
