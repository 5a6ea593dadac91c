import type { ProblemDetails } from '../../src/api/shapes.js'
import { cell } from './cell.js'
import { pageSettings } from './page-settings.js'
import { queryString, type Params } from './route.js'

export class ApiError extends Error {
  constructor(
    readonly code: string,
    detail = '',
  ) {
    super(detail)
  }
}

export const isConflict = (error: unknown) => error instanceof ApiError && error.code === 'REVISION_CONFLICT'

/** Whether the server answers, and still knows who we are. */
export const connection = cell<'ok' | 'offline' | 'signedOut'>('ok')

let newest = 0

/** Later requests name it, so that another instance does not answer with an older state. */
export function sawRevision(revision: number): void {
  newest = Math.max(newest, revision)
}

let closing = ''

export const apiAddress = (path: string, end = closing) => `${pageSettings.folder}api/${path}${end}`

/** A host may redirect every path to its form with a closing slash. A login redirects both forms. */
async function send(path: string, query: string, init: RequestInit): Promise<Response> {
  const other = closing ? '' : '/'
  const first = await fetch(apiAddress(path) + query, init)
  if (first.type !== 'opaqueredirect') return first
  const second = await fetch(apiAddress(path, other) + query, init)
  if (second.type !== 'opaqueredirect') closing = other
  return second
}

interface Options {
  query?: Params
  body?: object
  ifMatch?: number
  signal?: AbortSignal
}

export async function api<T>(method: string, path: string, options: Options = {}): Promise<T> {
  const { query = {}, body, ifMatch, signal } = options
  const asked = newest
  const headers = new Headers({ 'togglery-origin': location.origin, 'togglery-revision': String(asked) })
  if (body) headers.set('content-type', 'application/json')
  if (ifMatch !== undefined) headers.set('if-match', `"${ifMatch}"`)
  const init = { method, headers, signal, body: body && JSON.stringify(body), redirect: 'manual' } as const
  const response = await send(path, queryString(query), init).catch(() => {
    if (!signal?.aborted) connection.set('offline')
    throw new ApiError('OFFLINE')
  })
  // An application's own login answers with a redirect.
  const signedOut = response.status === 401 || response.type === 'opaqueredirect'
  connection.set(signedOut ? 'signedOut' : 'ok')
  if (signedOut) throw new ApiError('UNAUTHORIZED')

  const revision = Number(response.headers.get('togglery-revision') ?? asked)
  // A store that stays behind has been restored, and is not waited for again.
  if (revision < asked) newest = revision
  else sawRevision(revision)
  if (response.status === 204) return undefined as T
  const json: unknown = await response.json().catch(() => undefined)
  if (response.ok && json !== undefined) return json as T
  const { code = 'INTERNAL_ERROR', detail = `HTTP ${response.status}` } = (json ??
    {}) as Partial<ProblemDetails>
  throw new ApiError(code, detail)
}

/** The name goes in the query, where no proxy or URL parser changes `..` or `a/b`. */
export function featureApi<T>(method: string, name: string, rest = '', options: Options = {}): Promise<T> {
  return api(method, `features/-${rest}`, { ...options, query: { ...options.query, name } })
}
