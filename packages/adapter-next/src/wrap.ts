import { GateClosedError, privateResponse, runInScope } from '@togglery/core/adapter'
import { connection } from 'next/server.js'
import { refusal } from './options.js'
import type { Visit, Visits } from './visits.js'

/** Runs a handler in the request's ambient scope, and answers for a gate that closes in it. */
export async function respond<Result>(
  visit: Visit,
  handler: () => Result,
): Promise<Awaited<Result> | Response> {
  visit.responds = true
  try {
    return await runInScope(visit.opened, handler)
  } catch (error) {
    if (error instanceof GateClosedError) return new Response(error.message, { status: error.status })
    throw error
  }
}

export function wrap(visits: Visits, work: (...args: unknown[]) => unknown) {
  if (typeof work !== 'function')
    throw refusal('toggles.wrap takes a route handler, an action or a component.')
  return async function withToggles(...args: unknown[]): Promise<unknown> {
    const [request] = args
    if (!(request instanceof Request)) return runInScope((await visits.current()).opened, () => work(...args))
    // A prerender may not read the URL.
    await connection()
    const visit = await visits.current({ url: request.url })
    const response = await respond(visit, () => work(...args)).catch((error: unknown) => {
      // Next.js redirects, and answers 404, by a throw with a digest.
      if (!visit.isWatched)
        visit.opened.finish(!/^NEXT_/.test(String((error as { digest?: unknown } | null)?.digest)))
      throw error
    })
    if (!visit.isWatched) visit.opened.finish(!(response instanceof Response) || response.status >= 500)
    return visit.opened.overridden && response instanceof Response ? privateResponse(response) : response
  }
}
