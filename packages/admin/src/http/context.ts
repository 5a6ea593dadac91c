import { LIMITS, type ToggleContext } from '@togglery/core'
import { isObject, type JsonObject } from './body.js'
import { badRequest, Problem } from './problem.js'

function over(what: string, limit: keyof typeof LIMITS, unit: string): Problem {
  const detail = `${what} is over the limit of ${LIMITS[limit].toLocaleString('en')} ${unit} (${limit}).`
  return new Problem(400, 'LIMIT_EXCEEDED', `${detail} Send only what the rules read.`)
}

/** Counts characters as names are counted, without spreading a text that is too long either way. */
const isLonger = (text: string, limit: number) =>
  text.length > limit && (text.length > 2 * limit || [...text].length > limit)

function checkValue(value: unknown, attribute: string, depth: number): void {
  const place = () => `in the context's ${JSON.stringify(attribute.slice(0, 80))}`
  if (typeof value === 'string' && isLonger(value, LIMITS.contextTextLength))
    throw over(`A text ${place()}`, 'contextTextLength', 'characters')
  if (typeof value !== 'object' || value === null) return
  if (depth > LIMITS.contextDepth) throw over(`The nesting ${place()}`, 'contextDepth', 'levels')
  if (Array.isArray(value) && value.length > LIMITS.contextListLength)
    throw over(`A list ${place()}`, 'contextListLength', 'members')
  for (const inner of Object.values(value)) checkValue(inner, attribute, depth + 1)
}

/** A body's context. The work of one request is its size times the number of features, hence the limits. */
export function contextOf(body: JsonObject): ToggleContext {
  // Go writes a map that is nil as null.
  const context = body.context ?? {}
  if (!isObject(context)) throw badRequest('"context" must be an object, such as { "user_id": 7 }.')
  for (const [attribute, value] of Object.entries(context)) checkValue(value, attribute, 1)
  if (new TextEncoder().encode(JSON.stringify(context)).length > LIMITS.contextBytes)
    throw over('The context', 'contextBytes', 'bytes of JSON')
  return context
}
