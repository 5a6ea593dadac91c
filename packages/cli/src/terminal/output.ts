const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 }

export type Style = keyof typeof COLOURS

/** Colour travels beside the text, so that the text itself can be cleaned in one place. */
export type Text = string | { style: Style; text: string }

export const paint = (style: Style, text: string): Text => ({ style, text })

export const textOf = (text: Text): string => (typeof text === 'string' ? text : text.text)

// Besides control characters, those that reorder or break a line.
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu
const UNSAFE_IN_JSON = new RegExp(`(?!\\n)${UNSAFE.source}`, 'gu')

const escaped = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`

/** Spells out each character that a terminal would act on. */
export const visible = (text: string): string =>
  text.replace(UNSAFE, (character) => ({ '\n': '\\n', '\t': '\\t' })[character] ?? escaped(character))

function usesColour(stream: NodeJS.WriteStream): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env
  if (NO_COLOR) return false
  return FORCE_COLOR ? FORCE_COLOR !== '0' : stream.isTTY && TERM !== 'dumb'
}

function render(stream: NodeJS.WriteStream, parts: readonly Text[]): string {
  const piece = (part: Text) =>
    typeof part !== 'string' && usesColour(stream)
      ? `\x1b[${COLOURS[part.style]}m${visible(part.text)}\x1b[0m`
      : visible(textOf(part))
  return `${parts.map(piece).join('')}\n`
}

export function printLines(lines: readonly (readonly Text[])[]): void {
  process.stdout.write(lines.map((parts) => render(process.stdout, parts)).join(''))
}

/** One line of the result. */
export const print = (...parts: Text[]): void => printLines([parts])

/** One line on standard error, for the person rather than for a pipe. */
export function note(...parts: Text[]): void {
  process.stderr.write(render(process.stderr, parts))
}

export const warn = (message: string): void => note(paint('yellow', 'warning: '), message)

/** JSON text that parses to the same value, and is safe on a terminal. */
export const safeJson = (json: string): string => json.replace(UNSAFE_IN_JSON, escaped)

export const toJson = (value: unknown, indent = 2): string => safeJson(JSON.stringify(value, null, indent))

export function printJson(value: unknown, indent = 2): void {
  process.stdout.write(`${toJson(value, indent)}\n`)
}

export const quote = (text: string): string => JSON.stringify(text)

export const number = (count: number): string => count.toLocaleString('en-US')

export const plural = (count: number, noun: string): string =>
  `${number(count)} ${noun}${count === 1 ? '' : 's'}`
