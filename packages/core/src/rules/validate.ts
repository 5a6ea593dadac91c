import { idProblem } from '../context/entity.js'
import { InvalidConditionsError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { exceedsBytes, isRecord } from '../values/json.js'
import { nameProblem } from '../values/name.js'
import { show } from '../values/show.js'
import { alternatives } from '../values/suggest.js'
import { STEPS_PER_PERCENT } from './buckets.js'
import { OPERATOR_CATALOGUE } from './catalogue.js'
import { CONDITION_KEYS, type Conditions } from './conditions.js'
import { dateProblem, dateToText } from './dates.js'
import { HASH_NAMES, type HashName } from './hashes/index.js'
import { isScalar } from './operands.js'
import { OPERATORS } from './operators.js'

const BUCKETING_KEYS = ['by', 'seed', 'hash']
const MOST_UNITS = 10
const TOO_LARGE = 'they are larger than the limit of 1 MiB. For many ids, use grants.'

/** Slips that no spelling distance finds. */
const HINTS = new Map([
  ...['roles', 'role'].map((key) => [key, 'Did you mean "user_roles"?'] as const),
  ...['users', 'ids'].map((key) => [key, 'Did you mean "user_ids"?'] as const),
  ...['percentage', 'percent'].map((key) => [key, 'Did you mean "rollout"?'] as const),
  ...['actor', 'reason'].map(
    (key) => [key, 'Pass { actor, reason } as the argument after the conditions.'] as const,
  ),
  ['env', 'Did you mean "environments"?'],
  ['or', 'Did you mean "any"?'],
  ['and', 'Did you mean "all"?'],
])

export function refuse(path: string, problem: string): never {
  throw new InvalidConditionsError(path, problem)
}

function child(path: string, key: string): string {
  if (!/^[A-Za-z_$][\w$]{0,79}$/.test(key)) return `${path}[${show(key)}]`
  return path ? `${path}.${key}` : key
}

/** Copies an object key by key. An undefined value is refused: dropping it would widen the audience. */
export function mapRecord(
  input: unknown,
  path: string,
  example: string,
  check: (key: string, value: unknown, path: string) => unknown,
): Record<string, unknown> {
  if (!isRecord(input)) refuse(path, `expected an object such as ${example}, not ${show(input)}.`)
  // Copied first, so that a key such as `__proto__` is an own one, and assigning to it is harmless.
  const copy = { ...input }
  for (const key of Object.keys(copy)) copy[key] = check(key, copy[key], child(path, key))
  return copy
}

function percentage(value: unknown, path: string): number {
  if (typeof value !== 'number' || !(value >= 0 && value <= 100)) {
    refuse(path, `expected a number from 0 to 100, such as 25, not ${show(value)}.`)
  }
  const steps = value * STEPS_PER_PERCENT
  if (Math.abs(steps - Math.round(steps)) > 1e-6) {
    refuse(path, `${value} is finer than the step of 0.001. Use ${Math.round(steps) / STEPS_PER_PERCENT}.`)
  }
  return value + 0
}

export function name(value: unknown, path: string): string {
  const problem = nameProblem(value)
  return problem ? refuse(path, `it ${problem}.`) : (value as string)
}

function id(value: unknown, path: string): string | number {
  const problem = idProblem(value)
  if (problem) refuse(path, `an id ${problem}.`)
  return typeof value === 'number' ? value + 0 : String(value)
}

function date(value: unknown, path: string): unknown {
  const text = dateToText(value)
  const problem = dateProblem(text)
  return problem ? refuse(path, problem) : text
}

/** A name, or a list of at least one. */
function names(value: unknown, path: string, most: number): unknown {
  if (!Array.isArray(value)) return name(value, path)
  if (value.length === 0 || value.length > most)
    refuse(path, `expected from 1 to ${most} names, not ${value.length}.`)
  return Array.from(value, (item, index) => name(item, `${path}[${index}]`))
}

/** One key of a rollout or a split, which has the keys `own` beside those for its buckets. */
export function bucketing(
  holder: Record<string, unknown>,
  key: string,
  path: string,
  own: string[],
): unknown {
  const value = holder[key]
  if (key === 'by') return names(value, path, MOST_UNITS)
  // Some systems hash the id alone.
  if (key === 'seed') return value === '' && holder.hash !== undefined ? value : name(value, path)
  if (key !== 'hash') refuse(path, `unknown key. ${alternatives(key, [...own, ...BUCKETING_KEYS])}`)
  if (HASH_NAMES.includes(value as HashName)) return value
  return refuse(path, `unknown hash ${show(value)}. ${alternatives(String(value), HASH_NAMES)}`)
}

function rollout(value: unknown, path: string): unknown {
  if (!isRecord(value)) return percentage(value, path)
  const checked = mapRecord(value, path, '', (key, item, at) =>
    key === 'percentage' ? percentage(item, at) : bucketing(value, key, at, ['percentage']),
  )
  percentage(checked.percentage, child(path, 'percentage'))
  return checked
}

function requirement(value: unknown, path: string): unknown {
  if (!isRecord(value)) return name(value, path)
  const stray = Object.keys(value).find((key) => key !== 'name' && key !== 'variant')
  if (stray !== undefined)
    refuse(child(path, stray), 'unknown key. Write a name, or { "name": "button", "variant": "green" }.')
  return {
    name: name(value.name, `${path}.name`),
    variant: names(value.variant, `${path}.variant`, LIMITS.variants),
  }
}

export class Validator {
  /** Counts down, so that a huge or self-repeating input is refused before it is walked to the end. */
  private budget = LIMITS.conditionsBytes

  conditions(input: unknown, path: string, depth: number): Conditions {
    if (depth > LIMITS.conditionsDepth)
      refuse(path, `nested deeper than the limit of ${LIMITS.conditionsDepth}.`)
    this.spend(2)
    return mapRecord(input, path, '{ "user_roles": ["admin"] }', (key, value, at) => {
      switch (key) {
        case 'environments':
        case 'user_roles':
          return this.list(value, at, name)
        case 'requires':
          return this.list(value, at, requirement)
        case 'user_ids':
          return this.list(value, at, id)
        case 'start_date':
        case 'end_date':
          return date(value, at)
        case 'rollout':
          return rollout(value, at)
        case 'custom':
          return mapRecord(value, at, '{ "plan": "pro" }', (...args) => this.attribute(...args))
        case 'any':
        case 'all':
          return this.list(value, at, (item, itemAt) => this.conditions(item, itemAt, depth + 1))
        case 'not':
          return this.conditions(value, at, depth + 1)
      }
      const hint =
        HINTS.get(key) ?? `${alternatives(key, CONDITION_KEYS)} Your own attributes go under "custom".`
      return refuse(at, `unknown condition ${show(key)}. ${hint}`)
    })
  }

  private attribute(attribute: string, test: unknown, path: string): unknown {
    name(attribute, path)
    this.spend(4)
    if (isScalar(test)) return test
    if (Array.isArray(test))
      refuse(
        path,
        'a list is never strictly equal to anything. Write { "is": [...] }, or for strict equality { "in": [...] }.',
      )
    return this.operators(test, path, '{ "gte": 18 }, or a text, finite number or boolean', false)
  }

  private operators(test: unknown, path: string, example: string, nested: boolean): unknown {
    const known = [...OPERATORS.keys()]
    const checked = mapRecord(test, path, example, (key, given, at) => {
      const { operand } =
        OPERATORS.get(key) ?? refuse(at, `unknown operator ${show(key)}. ${alternatives(key, known)}`)
      if (operand.kind === 'operators') {
        if (nested) refuse(at, `"${key}" cannot stand inside itself.`)
        return this.operators(given, at, '{ "starts_with": "beta-" }', true)
      }
      if (Array.isArray(given)) this.spend(given.length)
      const value = operand.kind === 'date' ? dateToText(given) : given
      const problem = operand.problem(value)
      if (problem) refuse(at, problem)
      return Array.isArray(value) ? [...(value as unknown[])] : value
    })
    if (Object.keys(checked).length === 0) refuse(path, `no operator. Known: ${known.join(', ')}.`)
    if ('ignore_case' in checked) {
      const folding = OPERATOR_CATALOGUE.flatMap(({ name, foldsCase }) => (foldsCase ? name : []))
      if (!folding.some((operator) => operator in checked))
        refuse(
          child(path, 'ignore_case'),
          `it has no effect here. Put it beside one of ${folding.join(', ')}.`,
        )
    }
    return checked
  }

  private list<T>(value: unknown, path: string, check: (item: unknown, path: string) => T): T[] {
    if (!Array.isArray(value)) {
      const fix = typeof value === 'string' || typeof value === 'number' ? ` Write [${show(value)}].` : ''
      refuse(path, `expected a list, not ${show(value)}.${fix}`)
    }
    this.spend(value.length)
    return [...(value as unknown[])].map((item, index) => check(item, `${path}[${index}]`))
  }

  private spend(bytes: number): void {
    if ((this.budget -= bytes) < 0) refuse('', TOO_LARGE)
  }
}

/**
 * Checks conditions as every write does.
 *
 * @returns a copy in plain JSON, in which a bigint id or a `Date` has become text
 * @throws InvalidConditionsError with the path of the fault
 */
export function validateConditions(input: unknown): Conditions {
  const conditions = new Validator().conditions(input, '', 1)
  if (exceedsBytes(conditions, LIMITS.conditionsBytes)) refuse('', TOO_LARGE)
  return conditions
}
