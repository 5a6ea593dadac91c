import { InvalidInputError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { show } from './show.js'

// With the u flag, \p{Cs} matches only half of a surrogate pair, which no store can hold.
const UNSTORABLE = /[\p{Cc}\p{Cs}]/u

/** In characters, of which an emoji is one. */
export function isLongerThan(text: string, limit: number): boolean {
  return text.length > limit && (text.length > 2 * limit || [...text].length > limit)
}

/** Why `value` cannot be a name, an entity type or an id; undefined when it can. */
export function nameProblem(value: unknown): string | undefined {
  if (typeof value !== 'string') return `must be text, not ${show(value)}`
  if (value === '') return 'must not be empty'
  const limit = LIMITS.nameLength
  if (isLongerThan(value, limit)) {
    return `is longer than the limit of ${limit} characters: ${show(value)}`
  }
  if (UNSTORABLE.test(value)) return `must not contain control characters or broken Unicode: ${show(value)}`
  if (value !== value.trim()) return `must not start or end with a blank: ${show(value)}`
  return undefined
}

export function assertName(value: unknown, what = 'A feature name'): asserts value is string {
  const problem = nameProblem(value)
  if (problem) throw new InvalidInputError('INVALID_NAME', `${what} ${problem}.`)
}

/** Orders names the same way on every machine. */
export function byName(a: { name: string }, b: { name: string }): number {
  return a.name < b.name ? -1 : a.name > b.name ? 1 : 0
}
