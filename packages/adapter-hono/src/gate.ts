import type { ToggleName, ToggleStatus } from '@togglery/core'
import { createGate, GateClosedError } from '@togglery/core/adapter'
import type { MiddlewareHandler } from 'hono'
import { HTTPException } from 'hono/http-exception'
import { STATUS_TEXTS } from './status-texts.js'

/**
 * Lets a request pass while the toggle matches `status`. Otherwise it throws an `HTTPException` with the HTTP status
 * `abort`, whose `cause` is a `GateClosedError`. It awaits an async toggle.
 *
 * @example app.get('/billing', requireToggle('subscription', true, 403), handler)
 */
export function requireToggle(name: ToggleName, status: ToggleStatus = true, abort = 404): MiddlewareHandler {
  const gate = createGate(name, status, abort, STATUS_TEXTS)
  return async function toggleGate(c, next) {
    try {
      const waiting = gate(c.get('toggles'))
      if (waiting) await waiting
    } catch (cause) {
      if (!(cause instanceof GateClosedError)) throw cause
      throw new HTTPException(abort as HTTPException['status'], { message: cause.message, cause })
    }
    await next()
  }
}
