// What differs between Nest's two HTTP platforms.
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http'
import type { ToggleScope } from '@togglery/core'
import type { RequestScopes } from '@togglery/core/adapter'
import { enterRequest, sendReply, sendResponse } from '@togglery/core/adapter/node'

/** Express's request or Fastify's. */
export interface PlatformRequest {
  toggles: ToggleScope
  headers: IncomingHttpHeaders
  originalUrl: string
  user?: unknown
  body?: unknown
  /** Express's. */
  route?: { path: string }
  /** Fastify's. */
  routeOptions?: { url?: string }
  raw?: IncomingMessage
}

type FastifyReply = Parameters<typeof sendReply>[1] & { raw: ServerResponse }

/** Express's response or Fastify's reply. */
export type PlatformResponse = (ServerResponse | FastifyReply) & { locals?: object }

type Step = (request: PlatformRequest, response: PlatformResponse, next: (error?: Error) => void) => void

/** Nest's HTTP adapter. */
interface HttpAdapter {
  getType(): string
  getInstance(): { use(step: Step): unknown; addHook(name: 'onRequest', step: Step): unknown }
}

export const rawRequest = (request: PlatformRequest) => request.raw ?? (request as unknown as IncomingMessage)

export const routePattern = ({ routeOptions, route }: PlatformRequest) =>
  routeOptions?.url ?? route?.path ?? ''

export const wildcardOf = (adapter: HttpAdapter) => (adapter.getType() === 'fastify' ? '*' : '*path')

export function send(response: Response, target: PlatformResponse): Promise<void> {
  return 'raw' in target ? sendReply(response, target) : sendResponse(response, target)
}

/** Not as Nest's middleware, which on Fastify gets another request object than the guards that log the user in. */
export function openScopes(adapter: HttpAdapter, scopes: RequestScopes<PlatformRequest>): void {
  const togglery: Step = (request, response, next) => {
    const opened = scopes.open(request, request.originalUrl, 'raw' in response ? response.raw : response)
    enterRequest(scopes, opened, rawRequest(request), (response.locals ??= {}), next)
  }
  if (adapter.getType() === 'fastify') adapter.getInstance().addHook('onRequest', togglery)
  else adapter.getInstance().use(togglery)
}
