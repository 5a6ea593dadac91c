// What JSON's parsers get wrong without a word, or die of.

export const DEEPEST = 100

export const isInexact = (value: unknown): boolean => Number.isInteger(value) && !Number.isSafeInteger(value)

export const TOO_LARGE = 'holds a number that is too large to be exact. Put it in double quotes.'

/** Such a number has been rounded already. As an id, it would stand for someone else. */
export function inexactNumberIn(value: unknown): boolean {
  const waiting = [value]
  while (waiting.length > 0) {
    const next = waiting.pop()
    if (isInexact(next)) return true
    if (typeof next === 'object' && next !== null)
      for (const inner of Object.values(next)) waiting.push(inner)
  }
  return false
}

/** The offset of the first bracket that is nested too deeply, outside texts and comments. */
export function tooDeepAt(text: string): number | undefined {
  const skip = (end: string, from: number) => (text.indexOf(end, from) + 1 || Infinity) + end.length - 2
  for (let at = 0, depth = 0; at < text.length; at++) {
    const mark = text[at]
    if (mark === '"') {
      while (++at < text.length && text[at] !== '"' && text[at] !== '\n') if (text[at] === '\\') at++
    } else if (mark === '/' && text[at + 1] === '/') at = skip('\n', at)
    else if (mark === '/' && text[at + 1] === '*') at = skip('*/', at + 2)
    else if (mark === ']' || mark === '}') depth = Math.max(0, depth - 1)
    else if ((mark === '[' || mark === '{') && ++depth > DEEPEST) return at
  }
  return undefined
}
