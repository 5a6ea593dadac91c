import { LIMITS } from '@togglery/core'
import { badRequest, Problem } from './problem.js'

export type JsonObject = Record<string, unknown>

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

const tooLarge = () =>
  new Problem(
    413,
    'LIMIT_EXCEEDED',
    'The body is larger than the limit of 2 MiB. Send it in several requests.',
  )

async function readText({ body, headers }: Request): Promise<string> {
  if (Number(headers.get('content-length')) > LIMITS.requestBodyBytes) throw tooLarge()
  if (!body) return ''
  const reader = body.getReader()
  const decoder = new TextDecoder('utf-8', { fatal: true })
  let text = ''
  try {
    for (let size = 0; ;) {
      const { done, value } = await reader.read()
      if (done) return text + decoder.decode()
      if ((size += value.byteLength) > LIMITS.requestBodyBytes) throw tooLarge()
      text += decoder.decode(value, { stream: true })
    }
  } catch (error) {
    reader.cancel().catch(() => {})
    throw error instanceof Problem
      ? error
      : new Problem(400, 'INVALID_JSON', 'The body is cut off, or not UTF-8.')
  }
}

/** JSON.parse has rounded such a number. In a rule, it would stand for someone else's id. */
function refuseInexactRules({ conditions, rules }: JsonObject): void {
  const waiting = [conditions, rules]
  while (waiting.length > 0) {
    const value = waiting.pop()
    if (Number.isInteger(value) && !Number.isSafeInteger(value))
      throw badRequest('A rule holds a number that is too large to be exact. Put it in double quotes.')
    if (typeof value === 'object' && value !== null)
      for (const inner of Object.values(value)) waiting.push(inner)
  }
}

/** No body counts as `{}`. With `untyped`, a body without a `Content-Type` counts as JSON. */
export async function readJson(request: Request, { untyped = false } = {}): Promise<JsonObject> {
  const text = await readText(request)
  if (text === '' || request.headers.get('content-length') === '0') return {}
  const type = request.headers.get('content-type')
  if (type === null ? !untyped : !/^application\/([\w.-]+\+)?json\s*(;|$)/i.test(type)) {
    throw new Problem(415, 'UNSUPPORTED_MEDIA_TYPE', 'Send the body with "Content-Type: application/json".')
  }
  let parsed: unknown
  try {
    parsed = JSON.parse(text)
  } catch (error) {
    throw new Problem(400, 'INVALID_JSON', `The body is not valid JSON: ${(error as Error).message}`)
  }
  if (!isObject(parsed)) throw badRequest('The body must be a JSON object.')
  refuseInexactRules(parsed)
  return parsed
}
