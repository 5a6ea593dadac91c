import type { ToggleChecks } from './checks.js'
import { InvalidInputError } from '../errors.js'
import { isRecord } from '../values/json.js'
import { nameProblem } from '../values/name.js'
import { parseBooleanOrNull } from '../values/parse-boolean.js'
import { show } from '../values/show.js'

/** Field to rules. A field may be a path, such as `address.phone` or `items.*.sku`. */
export type ToggleRules = Readonly<Record<string, string | readonly string[]>>

/** Field to messages. It has no keys when all is valid. */
export type FieldErrors = Record<string, string[]>

type Found = [path: string, value: unknown]

const PREFIX = 'required_if_feature:'
const NEXT_RULE = /\|\s*(?=required_if_feature:)/

/** A rule that is almost right must not pass for the name of a toggle that is off. */
function parseRule(field: string, rule: unknown): { name: string; status: boolean } {
  const refuse = (problem: string) =>
    new InvalidInputError(
      'INVALID_INPUT',
      `The rule ${show(rule)} of the field ${show(field)} ${problem}. Write "${PREFIX}NAME,on" or "${PREFIX}NAME,off".`,
    )
  if (typeof rule !== 'string' || !rule.trimStart().startsWith(PREFIX)) throw refuse('is unknown')
  const text = rule.trimStart().slice(PREFIX.length)
  const comma = text.lastIndexOf(',')
  const name = (comma < 0 ? text : text.slice(0, comma)).trim()
  const word = comma < 0 ? 'on' : text.slice(comma + 1).trim()
  const status = word === '' ? null : parseBooleanOrNull(word)
  if (status === null) throw refuse(`ends in ${show(word)}, which is neither on nor off`)
  if (comma < 0 && name.includes('|')) throw refuse('is joined to a rule of another kind')
  const problem = nameProblem(name)
  if (problem) throw refuse(`has a name that ${problem}`)
  return { name, status }
}

function read(data: unknown, key: string): unknown {
  if (data instanceof Map || data instanceof URLSearchParams || data instanceof FormData) return data.get(key)
  if (typeof data !== 'object' || data === null) return undefined
  if (key in Object.prototype && !Object.hasOwn(data, key)) return undefined
  return (data as Record<string, unknown>)[key]
}

function find(data: unknown, field: string): Found[] {
  // A flat form has a key with a dot in it.
  const flat = field.includes('*') ? undefined : read(data, field)
  if (flat != null) return [[field, flat]]
  let found: Found[] = [['', data]]
  for (const step of field.split('.')) {
    found = found.flatMap(([path, value]) => {
      const keys = step !== '*' ? [step] : typeof value === 'object' ? Object.keys(value ?? {}) : []
      return keys.map((key): Found => [`${path}.${key}`, read(value, key)])
    })
  }
  return found.map(([path, value]) => [path.slice(1), value])
}

/**
 * Applies rules of the form `required_if_feature:NAME,on`: while the toggle matches, the field must not be absent,
 * null, blank or an empty list. The one in `@togglery/core/node` needs no third argument.
 *
 * @example
 * validateToggleRules({}, { phone: 'required_if_feature:Require phone,on' }, req.toggles)
 * // { phone: ['The phone field is required.'] }
 */
export function validateToggleRules(
  data: unknown,
  rules: ToggleRules,
  toggles: Pick<ToggleChecks, 'requiredIf'>,
): FieldErrors {
  if (!isRecord(rules)) {
    throw new InvalidInputError('INVALID_INPUT', `The rules must map fields to rules, not be ${show(rules)}.`)
  }
  if (typeof toggles?.requiredIf !== 'function') {
    throw new InvalidInputError(
      'INVALID_INPUT',
      'validateToggleRules needs a scope or the API as its third argument. The one in @togglery/core/node (or togglery/node) finds it by itself.',
    )
  }
  const errors = new Map<string, string[]>()
  for (const [field, given] of Object.entries(rules)) {
    const tests = [given]
      .flat()
      .flatMap((rule) => (typeof rule === 'string' ? rule.split(NEXT_RULE) : [rule]))
      .map((rule) => parseRule(field, rule))
      .map(({ name, status }) => toggles.requiredIf(name, status))
    for (const [path, value] of find(data, field)) {
      if (!tests.every((passes) => passes(value))) errors.set(path, [`The ${path} field is required.`])
    }
  }
  return Object.fromEntries(errors)
}
