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

/** One item a line, or between commas or tabs, as a spreadsheet's column or row is pasted. */
export const splitList = (text: string) =>
  text
    .split(/[\n\r,\t]/)
    .map((item) => item.trim())
    .filter(Boolean)
