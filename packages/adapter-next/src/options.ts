import { ConfigurationError } from '@togglery/core'
import type { MiddlewareOptions } from '@togglery/core/adapter'
import { assertKnownKeys } from '@togglery/core/store'

/** What Next.js tells of a request wherever it runs: the results of `headers()` and `cookies()`. */
export interface ToggleRequest {
  headers: Omit<Headers, 'append' | 'delete' | 'set'>
  cookies: {
    get(name: string): { name: string; value: string } | undefined
    getAll(): { name: string; value: string }[]
    has(name: string): boolean
  }
}

/** The options of {@link nextToggles}. */
export interface NextToggleOptions {
  /** Who the request is from. It runs once a request, and may be async. */
  context?: MiddlewareOptions<ToggleRequest>['context']
  /** What `exposed()` and `endpoint()` may send to the browser. Default: all. */
  expose?: MiddlewareOptions<ToggleRequest>['expose']
  /** Signs the cookie that holds session overrides. Without it there are none. */
  sessionSecret?: string | undefined
  /** Tells the APIs apart in an application that has several. The ambient helpers belong to the one without a name. */
  name?: string
}

const SHORTEST_SECRET = 16

export const refusal = (problem: string, cause?: unknown): ConfigurationError =>
  new ConfigurationError('INVALID_CONFIGURATION', problem, cause === undefined ? undefined : { cause })

/** Core checks `expose`, at the first request. */
export function checkArguments(create: unknown, options: NextToggleOptions): void {
  if (typeof create !== 'function') {
    throw refusal(
      'nextToggles takes a function that creates the API, so that a process creates only one: ' +
        'nextToggles(() => createToggleApi({ … })).',
    )
  }
  if (typeof options !== 'object' || options === null)
    throw refusal('The options of nextToggles must be an object such as { context }.')
  assertKnownKeys(options, ['context', 'expose', 'sessionSecret', 'name'], 'nextToggles')
  const { context, sessionSecret, name = '' } = options
  const wrong = (option: string, expected: string) =>
    refusal(`The option "${option}" of nextToggles must be ${expected}.`)
  if (context !== undefined && typeof context !== 'function')
    throw wrong('context', 'a function of the request')
  if (typeof name !== 'string') throw wrong('name', 'text')
  if (sessionSecret && !(typeof sessionSecret === 'string' && sessionSecret.length >= SHORTEST_SECRET))
    throw wrong('sessionSecret', `text of at least ${SHORTEST_SECRET} characters`)
}
