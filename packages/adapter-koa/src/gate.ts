import { STATUS_CODES } from 'node:http'
import type { ToggleName, ToggleStatus } from '@togglery/core'
import { createGate } from '@togglery/core/adapter'
import type { Middleware } from 'koa'

/**
 * Lets a request pass while the toggle matches `status`. Otherwise it throws a `GateClosedError` with the HTTP
 * status `abort`. It awaits an async toggle.
 *
 * @example router.get('/billing', requireToggle('subscription', true, 403), handler)
 */
export function requireToggle(
  name: ToggleName,
  status: ToggleStatus = true,
  abort = 404,
): Middleware<object, object> {
  const gate = createGate(name, status, abort, STATUS_CODES)
  return function toggleGate(ctx, next) {
    const waiting = gate(ctx.toggles)
    return waiting ? waiting.then(() => next()) : next()
  }
}
