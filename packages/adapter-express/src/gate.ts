import { STATUS_CODES } from 'node:http'
import type { ToggleName, ToggleStatus } from '@togglery/core'
import { createGate } from '@togglery/core/adapter'
import type { NextFunction } from 'express'

/**
 * Lets a request pass while the toggle matches `status`. Otherwise Express's error handling gets a
 * `GateClosedError` with the HTTP status `abort`. It awaits an async toggle.
 *
 * @example app.get('/billing', requireToggle('subscription', true, 403), handler)
 */
export function requireToggle(
  name: ToggleName,
  status: ToggleStatus = true,
  abort = 404,
  // Not a RequestHandler, which would cost the route's other handlers their typed parameters.
): (req: Express.Request, res: unknown, next: NextFunction) => void {
  const gate = createGate(name, status, abort, STATUS_CODES)
  return function toggleGate(req, _res, next) {
    const waiting = gate(req.toggles)
    if (waiting) waiting.then(() => next(), next)
    else next()
  }
}
