import { STATUS_CODES } from 'node:http'
import type { ToggleName, ToggleScope, ToggleStatus } from '@togglery/core'
import { createGate } from '@togglery/core/adapter'

/**
 * A hook that lets a request pass while the toggle matches `status`. Otherwise Fastify's error handler gets a
 * `GateClosedError` with the HTTP status `abort`. It awaits an async toggle.
 *
 * @example app.get('/billing', { preHandler: [authenticate, requireToggle('subscription', true, 403)] }, handler)
 */
export function requireToggle(
  name: ToggleName,
  status: ToggleStatus = true,
  abort = 404,
  // Not one of Fastify's hook types, so that it fits each hook, and the route keeps its typed parameters.
): (request: { toggles: ToggleScope }, reply: unknown, done: (error?: Error) => void) => void {
  const gate = createGate(name, status, abort, STATUS_CODES)
  return function toggleGate(request, _reply, done) {
    const waiting = gate(request.toggles)
    if (waiting) waiting.then(() => done(), done)
    else done()
  }
}
