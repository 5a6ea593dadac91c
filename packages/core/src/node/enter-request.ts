import type { IncomingMessage } from 'node:http'
import type { ToggleScope } from '../check/scope.js'
import type { RequestScope } from '../request/request-scope.js'
import type { RequestScopes } from '../request/request-scopes.js'
import { addViewHelpers } from '../views/view-helpers.js'
import { runInRequest } from './ambient-storage.js'

/**
 * For a framework whose middleware calls `next`: gives the request its `toggles` and `locals` the view helpers, and
 * goes on in the request's scope.
 */
export function enterRequest<Request extends { toggles: ToggleScope }>(
  scopes: RequestScopes<Request>,
  opened: RequestScope<Request> | Promise<RequestScope<Request>>,
  raw: IncomingMessage,
  locals: object,
  next: (error?: Error) => void,
): void {
  if (opened instanceof Promise) {
    opened.then((ready) => enterRequest(scopes, ready, raw, locals, next)).catch(next)
    return
  }
  opened.request.toggles = opened.scope
  addViewHelpers(locals, opened.scope)
  if (scopes.ambient) runInRequest(opened, raw, next)
  else next()
}
