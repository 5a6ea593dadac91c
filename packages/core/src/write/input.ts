import { EntitySet } from '../context/entity-set.js'
import { toEntity } from '../context/entity.js'
import { InvalidInputError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { validateRules } from '../rules/ordered.js'
import { validateConditions } from '../rules/validate.js'
import { validateVariants } from '../rules/variants.js'
import { isRecord } from '../values/json.js'
import { assertName, isLongerThan } from '../values/name.js'
import { show } from '../values/show.js'
import { alternatives } from '../values/suggest.js'
import type { FeaturePatch } from '../features/feature.js'

/** The last argument of every write. */
export interface WriteOptions {
  /** Who, and why: for the journal. */
  actor?: string | null
  reason?: string | null
  /**
   * The revision that the caller last saw: the feature's own, or the store's. If the feature has changed since,
   * the write fails with `REVISION_CONFLICT`.
   */
  ifRevision?: number
}

export type FieldChecks = Record<string, (value: unknown, field: string) => unknown>

export function refuseField(field: string, expected: string, value: unknown): never {
  throw new InvalidInputError('INVALID_INPUT', `"${field}" must be ${expected}, not ${show(value)}.`)
}

function text(value: unknown, field: string): string {
  if (typeof value !== 'string') refuseField(field, 'text', value)
  if (isLongerThan(value, LIMITS.textLength)) {
    throw new InvalidInputError(
      'LIMIT_EXCEEDED',
      `"${field}" is longer than the limit of ${LIMITS.textLength} characters.`,
    )
  }
  // PostgreSQL cannot hold a NUL, and no store can hold half of a surrogate pair.
  if (value.includes('\0') || /\p{Cs}/u.test(value))
    refuseField(field, 'text without NUL or broken Unicode', value)
  return value
}

export function name(value: unknown, field: string): string {
  assertName(value, `"${field}"`)
  return value
}

export function boolean(value: unknown, field: string): boolean {
  return typeof value === 'boolean' ? value : refuseField(field, 'true or false', value)
}

/** One that only informs a display, so that what it throws must not fail a write. */
export function callback(value: unknown, field: string): (argument: unknown) => void {
  if (typeof value !== 'function') refuseField(field, 'a function', value)
  return (argument) => {
    try {
      ;(value as (argument: unknown) => void)(argument)
    } catch {
      // Nothing depends on it.
    }
  }
}

export const wholeNumber = (least: number) => (value: unknown, field: string) =>
  Number.isSafeInteger(value) && (value as number) >= least
    ? (value as number)
    : refuseField(field, `a whole number from ${least} on`, value)

export const orNull = (check: FieldChecks[string]) => (value: unknown, field: string) =>
  value === null ? null : check(value, field)

export const PATCH_FIELDS: Record<keyof FeaturePatch, FieldChecks[string]> = {
  enabled: boolean,
  killed: boolean,
  conditions: validateConditions,
  variants: validateVariants,
  rules: validateRules,
  offVariant: orNull(name),
  description: text,
  tags(value, field) {
    if (!Array.isArray(value)) refuseField(field, 'a list of texts', value)
    if (value.length > LIMITS.tags)
      throw new InvalidInputError('LIMIT_EXCEEDED', `The limit is ${LIMITS.tags} tags.`)
    return [...new Set(Array.from(value, (tag, index) => name(tag, `tags[${index}]`)))]
  },
  goal: orNull(name),
  sampleSize: orNull(wholeNumber(1)),
}

/** A checked copy of an object's fields, without those that are undefined. */
export function checkFields<T>(input: unknown, checks: FieldChecks, what: string): T {
  if (!isRecord(input)) refuseField(what, 'an object', input)
  const checked: Record<string, unknown> = {}
  for (const [field, value] of Object.entries(input)) {
    const check = Object.hasOwn(checks, field) ? checks[field] : undefined
    if (!check) {
      const known = alternatives(field, Object.keys(checks))
      throw new InvalidInputError('INVALID_INPUT', `Unknown field ${show(field)} in the ${what}. ${known}`)
    }
    if (value !== undefined) checked[field] = check(value, field)
  }
  return checked as T
}

export const checkPatch = (patch: unknown) => checkFields<FeaturePatch>(patch, PATCH_FIELDS, 'patch')

export const WRITE_FIELDS: FieldChecks = {
  actor: orNull(text),
  reason: orNull(text),
  ifRevision: wholeNumber(0),
}

export function checkEntities(entities: unknown): EntitySet {
  const checked = new EntitySet()
  for (const entity of Array.isArray(entities) ? (entities as unknown[]) : [entities])
    checked.add(toEntity(entity))
  return checked
}
