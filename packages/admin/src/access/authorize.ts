import { Problem } from '../http/problem.js'

/** `evaluate`: OFREP only. `read`: also the dashboard and the API, without changes. `write`: everything. */
export type Access = 'evaluate' | 'read' | 'write'

/** Who is asking. The actor goes into the journal with each change. */
export interface Authorization {
  actor: string
  access: Access
  /**
   * For a caller whom a header identifies. A browser opens OFREP's event stream without headers, so it sends this
   * as `?ticket=` instead, for `authorize` to recognise. It ends up in logs: let it open nothing else.
   */
  ticket?: string
}

type Verdict = Authorization | Response | false | null | undefined

/**
 * Runs for every request. False gives 401. A `Response`, such as a redirect to your login page, is sent instead of
 * the answer. The second argument is Express's `req` or Koa's `ctx`.
 */
export type Authorize<Framework = unknown> = (
  request: Request,
  frameworkRequest: Framework,
) => Verdict | Promise<Verdict>

export const ACCESS_LEVELS: readonly Access[] = ['evaluate', 'read', 'write']

/** Anything but a complete answer lets no one in: `true` would not say who, or how far. */
export function checkVerdict(verdict: Exclude<Verdict, Response>): Authorization {
  if (!verdict) throw new Problem(401, 'UNAUTHORIZED', 'Sign in, or send a valid token.')
  const { actor, access, ticket } = verdict as { actor: unknown; access: Access; ticket: unknown }
  if (!['string', 'number', 'bigint'].includes(typeof actor) || !ACCESS_LEVELS.includes(access)) {
    throw new TypeError(
      "authorize must return false or { actor, access }, where access is 'evaluate', 'read' or 'write'.",
    )
  }
  return { actor: String(actor), access, ticket: typeof ticket === 'string' ? ticket : undefined }
}

export function assertAccess({ access }: Authorization, needed: Access, readOnly: boolean): void {
  if (ACCESS_LEVELS.indexOf(access) < ACCESS_LEVELS.indexOf(needed)) {
    throw new Problem(403, 'FORBIDDEN', `This needs "${needed}" access, and you have "${access}".`)
  }
  if (needed === 'write' && readOnly)
    throw new Problem(403, 'READ_ONLY', 'This dashboard and API are read-only.')
}
