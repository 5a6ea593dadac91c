const LONGEST_TEXT = 80
const LONGEST_LIST = 8

/** Any value as a short piece of a message. Never throws. */
export function show(value: unknown, nested = false): string {
  if (typeof value === 'string') {
    return JSON.stringify(value.length > LONGEST_TEXT ? `${value.slice(0, LONGEST_TEXT)}…` : value)
  }
  if (Array.isArray(value)) return nested ? 'a list' : `[${showList(value)}]`
  if (typeof value === 'function') return 'a function'
  return typeof value === 'object' && value !== null ? 'an object' : String(value)
}

/** `"a", "b" or "c"`, with a count in place of the rest of a long list. */
export function showList(values: readonly unknown[], lastJoin = ', '): string {
  const parts = values.slice(0, LONGEST_LIST).map((value) => show(value, true))
  if (values.length > LONGEST_LIST) parts.push(`${values.length - LONGEST_LIST} more`)
  const last = parts.pop() ?? ''
  return parts.length > 0 ? parts.join(', ') + lastJoin + last : last
}
