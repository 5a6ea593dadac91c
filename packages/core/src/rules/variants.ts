import { InvalidInputError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { cloneJson, exceedsBytes, isJson, isRecord, type JsonValue } from '../values/json.js'
import { nameProblem } from '../values/name.js'
import { show } from '../values/show.js'
import { alternatives } from '../values/suggest.js'

export interface VariantDefinition {
  name: string
  /** A whole number. A variant's share is its weight over the sum of all. */
  weight: number
  value?: JsonValue
}

/** What `variant` gives. It is frozen, because every caller gets the same object. */
export interface Variant<Value = JsonValue | undefined> {
  readonly name: string
  readonly value: Value
}

const KEYS = ['name', 'weight', 'value']
const MAX_WEIGHT = 1_000_000

export function weightProblem(weight: unknown): string | undefined {
  if (typeof weight === 'number' && Number.isInteger(weight) && weight >= 0 && weight <= MAX_WEIGHT)
    return undefined
  return `expected a whole number from 0 to ${MAX_WEIGHT}, not ${show(weight)}.`
}

/** A copy of the variants, or an error that says which is wrong and why. */
export function validateVariants(input: unknown): VariantDefinition[] {
  const refuse = (path: string, problem: string) =>
    new InvalidInputError('INVALID_INPUT', `Invalid variants${path && ` at ${path}`}: ${problem}`)
  if (!Array.isArray(input))
    throw refuse('', `expected a list of { name, weight, value }, not ${show(input)}.`)
  if (input.length === 0) return []
  if (input.length > LIMITS.variants) {
    throw new InvalidInputError(
      'LIMIT_EXCEEDED',
      `The limit is ${LIMITS.variants} variants, not ${input.length}.`,
    )
  }
  const names = new Set<unknown>()
  for (const [index, variant] of (input as unknown[]).entries()) {
    const at = `[${index}]`
    if (!isRecord(variant)) throw refuse(at, `expected { name, weight, value }, not ${show(variant)}.`)
    const stray = Object.keys(variant).find((key) => !KEYS.includes(key))
    if (stray !== undefined) throw refuse(at, `unknown key ${show(stray)}. ${alternatives(stray, KEYS)}`)
    const { name, weight, value } = variant
    const problem = nameProblem(name) ?? (names.has(name) ? `${show(name)} is used twice` : undefined)
    if (problem) throw refuse(`${at}.name`, `${problem}.`)
    names.add(name)
    const badWeight = weightProblem(weight)
    if (badWeight) throw refuse(`${at}.weight`, badWeight)
    if (value !== undefined && !isJson(value, LIMITS.conditionsDepth)) {
      throw refuse(`${at}.value`, `expected plain JSON, at most ${LIMITS.conditionsDepth} deep.`)
    }
  }
  const variants = input as VariantDefinition[]
  if (variants.every(({ weight }) => weight === 0)) throw refuse('', 'at least one weight must be above 0.')
  if (exceedsBytes(variants, LIMITS.conditionsBytes)) {
    throw new InvalidInputError('LIMIT_EXCEEDED', 'The variants are larger than the limit of 1 MiB.')
  }
  return cloneJson(variants)
}

function deepFreeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null) Object.values(value).forEach(deepFreeze)
  return Object.freeze(value)
}

/** The variants as checks give them, by name. */
export function servedVariants(definitions: readonly VariantDefinition[]): Map<string, Variant> {
  return new Map(definitions.map(({ name, value }) => [name, deepFreeze({ name, value })]))
}
