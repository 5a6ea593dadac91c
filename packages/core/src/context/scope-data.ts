/** What a provider can know of the request or job. It is one object for a whole scope, and empty outside one. */
export interface ScopeData {
  readonly query: URLSearchParams
  /** The HTTP session, if the application has one. */
  readonly session: Record<string, unknown> | undefined
  /** The framework's own request: Express's `req`, Koa's `ctx`. */
  readonly request: unknown
}

export const NO_SCOPE_DATA: ScopeData = {
  query: new URLSearchParams(),
  session: undefined,
  request: undefined,
}
