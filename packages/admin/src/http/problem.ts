import { InvalidConditionsError, ToggleError, type ToggleErrorCode } from '@togglery/core'
import type { ProblemDetails } from '../api/shapes.js'

const TITLES = {
  400: 'Bad Request',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  409: 'Conflict',
  412: 'Precondition Failed',
  413: 'Content Too Large',
  415: 'Unsupported Media Type',
  500: 'Internal Server Error',
  501: 'Not Implemented',
  503: 'Service Unavailable',
  504: 'Gateway Timeout',
}

type Status = keyof typeof TITLES

const STATUSES: Partial<Record<ToggleErrorCode, Status>> = {
  INVALID_NAME: 400,
  INVALID_ENTITY: 400,
  INVALID_INPUT: 400,
  INVALID_CONDITIONS: 400,
  LIMIT_EXCEEDED: 400,
  UNKNOWN_PROVIDER: 400,
  STORE_READ_ONLY: 403,
  FEATURE_NOT_FOUND: 404,
  REVISION_NOT_FOUND: 404,
  FEATURE_EXISTS: 409,
  FEATURE_IN_USE: 409,
  REVISION_CONFLICT: 412,
  INVALID_CONFIGURATION: 501,
  STORE_UNAVAILABLE: 503,
  STORE_NOT_MIGRATED: 503,
  STORE_FOREIGN: 503,
  STORE_FORMAT: 503,
  STORE_LOST: 503,
  STORE_CLOSED: 503,
  WRITE_OUTCOME_UNKNOWN: 504,
}

/** A refusal whose message is fit for the client. */
export class Problem extends Error {
  constructor(
    readonly status: Status,
    readonly code: string,
    detail: string,
    readonly extra: { path?: string; headers?: Record<string, string> } = {},
  ) {
    super(detail)
  }

  /** RFC 9457. */
  toResponse(): Response {
    const { status, code, message: detail, extra } = this
    const body: ProblemDetails = {
      type: 'about:blank',
      title: TITLES[status],
      status,
      code,
      detail,
      path: extra.path,
    }
    const headers = { 'content-type': 'application/problem+json', ...extra.headers }
    return new Response(JSON.stringify(body), { status, headers })
  }
}

export const badRequest = (detail: string) => new Problem(400, 'INVALID_INPUT', detail)

/** Undefined for an error that was not meant for a client to read. */
export function asProblem(error: unknown): Problem | undefined {
  if (error instanceof Problem) return error
  if (!(error instanceof ToggleError)) return undefined
  const status = STATUSES[error.code]
  const path = error instanceof InvalidConditionsError ? error.path : undefined
  return status && new Problem(status, error.code, error.message, { path })
}
