import { InvalidInputError } from '../errors.js'
import { show } from './show.js'

const WORDS = new Map([
  ...['1', 'true', 'on', 'yes'].map((word) => [word, true] as const),
  ...['0', 'false', 'off', 'no', ''].map((word) => [word, false] as const),
])

// PHP trims these five alone; `String.prototype.trim` would also take a form feed or a no-break space.
const BLANKS = ' \t\n\r\v'

/** Like {@link parseBoolean}, but null for a value that is neither a word for on nor one for off. */
export function parseBooleanOrNull(value: unknown): boolean | null {
  if (typeof value === 'boolean') return value
  if (value === null || value === undefined) return false
  if (typeof value === 'number' || typeof value === 'bigint') return WORDS.get(String(value)) ?? null
  if (typeof value !== 'string') return null
  let start = 0
  let end = value.length
  while (start < end && BLANKS.includes(value.charAt(start))) start++
  while (end > start && BLANKS.includes(value.charAt(end - 1))) end--
  return end - start > 5 ? null : (WORDS.get(value.slice(start, end).toLowerCase()) ?? null)
}

/**
 * True for `true`, `1`, `'1'`, `'true'`, `'on'` and `'yes'` in any letter case; false for all else.
 * Equals PHP's `filter_var(value, FILTER_VALIDATE_BOOLEAN)`.
 */
export function parseBoolean(value: unknown): boolean {
  return value === true || parseBooleanOrNull(value) === true
}

/** For a status that is given at start-up, where an unknown word can be refused and need not count as off. */
export function statusOf(status: unknown, user: string, advice = ''): boolean {
  const wanted = parseBooleanOrNull(status)
  if (wanted !== null) return wanted
  throw new InvalidInputError(
    'INVALID_INPUT',
    `The status of ${user} must be on or off, not ${show(status)}.${advice}`,
  )
}
