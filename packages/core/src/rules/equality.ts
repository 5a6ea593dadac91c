import { parseBooleanOrNull } from '../values/parse-boolean.js'
import type { Scalar } from './operands.js'

type Test = (actual: unknown) => boolean

const fold = (text: string) => text.toLowerCase()

/** Equality as people mean it: the test of `is`. */
export function looseEquality(values: readonly Scalar[], ignoreCase: boolean): Test {
  const others = values.filter((value) => typeof value !== 'boolean' && value !== null)
  const texts = new Set<unknown>(others.map((value) => (ignoreCase ? fold(String(value)) : String(value))))
  const booleans = values.filter((value) => typeof value === 'boolean')
  const words = others.map((value) => (value === '' ? null : parseBooleanOrNull(value)))
  const one = (actual: unknown): boolean => {
    if (typeof actual === 'boolean') return booleans.includes(actual) || words.includes(actual)
    if (typeof actual !== 'string' && typeof actual !== 'number' && typeof actual !== 'bigint') return false
    if (texts.has(ignoreCase ? fold(String(actual)) : String(actual))) return true
    return booleans.length > 0 && booleans.includes(parseBooleanOrNull(actual) as boolean)
  }
  const any: Test = (actual) => (Array.isArray(actual) ? actual.some(one) : one(actual))
  if (ignoreCase || booleans.length > 0) return any
  return (actual) => (typeof actual === 'string' ? texts.has(actual) : any(actual))
}

/** One of 32 bits, the same for texts that differ only in case. */
export function markOf(text: string): number {
  const first = text.length > 0 ? text.charCodeAt(0) : 0
  return 1 << (text.length + (first < 128 ? (first | 32) * 7 : 0))
}

/** A text whose mark is not among these is none of the values, nor nearly one. That settles most misses at once. */
export function marksOf(values: readonly Scalar[]): number {
  return values.reduce<number>(
    (all, value) => all | (typeof value === 'boolean' ? -1 : markOf(String(value))),
    0,
  )
}

/** For an attribute that is not strictly one of the values: whether it differs only by type, case or being a list. */
export function nearEquality(values: readonly Scalar[]): Test {
  const marks = marksOf(values)
  let loose: Test | undefined
  const mayBe = (actual: unknown) =>
    typeof actual === 'string' ? actual !== '' && (marks & markOf(actual)) !== 0 : actual != null
  return (actual) =>
    (Array.isArray(actual) ? actual.some(mayBe) : mayBe(actual)) &&
    (loose ??= looseEquality(values, true))(actual)
}

const isObject = (value: unknown) => typeof value === 'object' && value !== null && !Array.isArray(value)

/** An ObjectId, a Decimal, a Set or the like, also in a list: no rule can compare it. */
export const isOpaque = (actual: unknown) =>
  Array.isArray(actual) ? actual.some(isObject) : isObject(actual)

export const OPAQUE =
  'is an object, or a list of objects, which no rule can compare. Pass texts, numbers or an array of them.'
