import type { JsonValue } from '@togglery/core'

export type Scalar = string | number | boolean | null

/** `18` and `true` are a number and a boolean, `"18"` is text. So is a number that would not survive, like `007`. */
export function parseLiteral(text: string): Scalar {
  const trimmed = text.trim()
  if (!/^(true|false|null|".*"|-?[\d.e+-]+)$/.test(trimmed)) return trimmed
  try {
    const value = JSON.parse(trimmed) as Scalar
    const exact =
      typeof value !== 'number' || String(value) === trimmed.replace(/\.0+$|(\.\d*[1-9])0+$/, '$1')
    return exact ? value : trimmed
  } catch {
    return trimmed
  }
}

/** The text that `parseLiteral` reads as this value. */
export function showLiteral(value: unknown): string {
  const isPlain = typeof value === 'string' && value !== '' && parseLiteral(value) === value
  return isPlain ? value : JSON.stringify(value)
}

/** For a test that compares as text: `1.10` and `null` stay as they were typed. */
export function parseLoosely(text: string): Scalar {
  const value = parseLiteral(text)
  return value === null ||
    (typeof value === 'number' && !(Number.isSafeInteger(value) && String(value) === text))
    ? text
    : value
}

/** Like a literal, but it may be a JSON object or list, or be left out. */
export function parseValue(text: string): JsonValue | undefined {
  if (text.trim() === '') return undefined
  try {
    return /^\s*[[{]/.test(text) ? (JSON.parse(text) as JsonValue) : parseLiteral(text)
  } catch {
    return text
  }
}

/** The text that `parseValue` reads as this value. */
export function showValue(value: unknown): string {
  if (value === undefined) return ''
  return parseValue(showLiteral(value)) === value ? showLiteral(value) : JSON.stringify(value)
}

/** One item a line, or between commas or tabs, as a spreadsheet's column or row is pasted. */
export const splitList = (text: string) =>
  text
    .split(/[\n\r,\t]/)
    .map((item) => item.trim())
    .filter(Boolean)
