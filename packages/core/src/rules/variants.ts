import { attributeReader, checkedId, type Doubt, type ToggleContext } from '../context/context.js'
import { InvalidInputError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { cloneJson, exceedsBytes, isJson, isRecord, type JsonValue } from '../values/json.js'
import { nameProblem } from '../values/name.js'
import { show } from '../values/show.js'
import { alternatives } from '../values/suggest.js'
import { rolloutOf, type Conditions, type Rollout } from './conditions.js'
import { finishHash, startHash, type HashState } from './murmur.js'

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

/** Gives each unit its variant. */
export class VariantPicker implements Assignment {
  readonly by: string
  readonly seed: string
  private readonly read: (context: ToggleContext) => unknown
  private readonly state: HashState
  private readonly variants: Variant[]
  private readonly runningWeights: number[]
  private readonly total: number

  constructor(
    definitions: readonly VariantDefinition[],
    { by, seed }: Assignment,
    private readonly doubt: Doubt,
  ) {
    let total = 0
    this.by = by
    this.seed = seed
    this.read = attributeReader(by)
    this.state = startHash(`${seed}:`, HASH_SEED)
    this.variants = definitions.map(({ name, value }) => deepFreeze({ name, value }))
    this.runningWeights = definitions.map(({ weight }) => (total += weight))
    this.total = total
  }

  unitOf(context: ToggleContext, doubt = this.doubt): string | undefined {
    return checkedId(this.read(context), this.by, doubt)
  }

  pick(unit: string | undefined): Variant {
    let index = 0
    if (unit !== undefined) {
      const place = ((finishHash(this.state, unit) >>> 0) % (this.total >>> 0)) | 0
      while ((this.runningWeights[index] as number) <= place) index++
    }
    return this.variants[index] as Variant
  }
}
