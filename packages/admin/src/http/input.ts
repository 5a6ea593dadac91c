import { closest } from '@togglery/core/adapter'
import type { JsonObject } from './body.js'
import { badRequest } from './problem.js'
import type { Parameter, Route } from './route.js'

const quote = (text: string) => JSON.stringify(text.slice(0, 80))

function readParameter(name: string, text: string | null, parameter: Parameter) {
  if (parameter.type === 'string') {
    if (!text || (parameter.enum?.includes(text) ?? true)) return text || undefined
    throw badRequest(`"${name}" must be one of ${parameter.enum?.join(', ')}, not ${quote(text)}.`)
  }
  if (!text) return parameter.default
  const { minimum, maximum = Number.MAX_SAFE_INTEGER } = parameter
  if (/^\d+$/.test(text) && Number(text) >= minimum && Number(text) <= maximum) return Number(text)
  const range = parameter.maximum === undefined ? 'on' : `to ${maximum}`
  throw badRequest(`"${name}" must be a whole number from ${minimum} ${range}, not ${quote(text)}.`)
}

/** Refuses a near miss, which would silently drop a filter. Other parameters may be meant for `authorize`. */
export function readQuery(search: URLSearchParams, { query = {} }: Route) {
  for (const key of search.keys()) {
    const meant = key.length > 1 && !Object.hasOwn(query, key) && closest(key, Object.keys(query))
    if (meant) throw badRequest(`Unknown parameter ${quote(key)}. Did you mean "${meant}"?`)
  }
  return Object.fromEntries(
    Object.entries(query).map(([name, parameter]) => [
      name,
      readParameter(name, search.get(name), parameter),
    ]),
  )
}

/** URL parsers fold `..`, and proxies decode `%2F`, so any name may also come as `/features/-?name=…`. */
export function readName(segment: string | undefined, search: URLSearchParams): string {
  const given = search.get('name')
  if (segment === undefined || given === null) return segment ?? ''
  if (segment === '-') return given
  throw badRequest('Give the name either in the path, or as "?name=" with "-" in the path.')
}

/** Core checks the values. */
export function checkFields(body: JsonObject, { body: fields, required = [] }: Route): JsonObject {
  const known = Object.keys(fields ?? {})
  const stray = fields && Object.keys(body).find((key) => !known.includes(key))
  if (stray !== undefined) {
    const meant = closest(stray, known)
    throw badRequest(
      `Unknown field ${quote(stray)}. ${meant ? `Did you mean "${meant}"? ` : ''}Known: ${known.join(', ')}.`,
    )
  }
  const missing = required.find((key) => body[key] === undefined)
  if (missing) throw badRequest(`The body needs the field "${missing}".`)
  return body
}
