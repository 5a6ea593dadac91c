import { attributeReader, type ToggleContext } from '../context/context.js'
import { idText } from '../context/entity.js'
import { InvalidInputError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { cloneJson, exceedsBytes, isJson, isRecord, type JsonValue } from '../values/json.js'
import { nameProblem } from '../values/name.js'
import { show } from '../values/show.js'
import { alternatives } from '../values/suggest.js'
import { rolloutOf, type Conditions, type Rollout } from './conditions.js'
import { finishHash, startHash } from './murmur.js'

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

/** How a context is given its variant. */
export interface Assignment {
  by: string
  seed: string
}

export interface VariantPicker extends Assignment {
  unitOf(context: ToggleContext): string | undefined
  pick(unit: string | undefined): Variant
}

const HASH_SEED = 86028157
const KEYS = ['name', 'weight', 'value']
const MAX_WEIGHT = 1_000_000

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
    if (typeof weight !== 'number' || !Number.isInteger(weight) || weight < 0 || weight > MAX_WEIGHT) {
      throw refuse(`${at}.weight`, `expected a whole number from 0 to ${MAX_WEIGHT}, not ${show(weight)}.`)
    }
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

function firstRollout({ rollout, all = [], any = [] }: Conditions): number | Rollout | undefined {
  return rollout ?? [...all, ...any].map(firstRollout).find((found) => found !== undefined)
}

/** Variants follow the rollout, so that a whole organisation that is let in also sees one variant. */
export function assignmentOf(conditions: Conditions, featureSeed: string): Assignment {
  const { by, seed = featureSeed } = rolloutOf(firstRollout(conditions) ?? 100)
  return { by, seed }
}

function deepFreeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null) Object.values(value).forEach(deepFreeze)
  return Object.freeze(value)
}

export function compileVariants(
  definitions: readonly VariantDefinition[],
  assignment: Assignment,
): VariantPicker {
  const variants = definitions.map(({ name, value }) => deepFreeze({ name, value }))
  let total = 0
  const runningWeights = definitions.map(({ weight }) => (total += weight))
  const seed = startHash(`${assignment.seed}:`, HASH_SEED)
  const read = attributeReader(assignment.by)
  return {
    ...assignment,
    unitOf: (context) => idText(read(context)),
    pick(unit) {
      let index = 0
      if (unit !== undefined) {
        const target = ((finishHash(seed, unit) >>> 0) % total) + 1
        while ((runningWeights[index] as number) < target) index++
      }
      return variants[index] as Variant
    },
  }
}
