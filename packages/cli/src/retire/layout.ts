import type { Comment, Node } from '@babel/types'
import { edit, endOf, startOf, type Edit, type Range, type Span } from './draft.js'
import type { Script } from './script.js'

export const hasLineBreak = (text: string): boolean => /[\r\n]/.test(text)

/** What the sticky pattern matches at that offset. */
export function matchAt({ text }: Script, offset: number, pattern: RegExp): string | undefined {
  pattern.lastIndex = offset
  return pattern.exec(text)?.[0]
}

export function lineStart({ text }: Script, offset: number): number {
  let start = offset
  while (start > 0 && !hasLineBreak(text.charAt(start - 1))) start--
  return start
}

export const indentAt = (script: Script, offset: number): string =>
  matchAt(script, lineStart(script, offset), /[ \t]*/y) ?? ''

export const startsLine = (script: Script, offset: number): boolean =>
  script.text.slice(lineStart(script, offset), offset).trim() === ''

export const endsLine = (script: Script, offset: number): boolean =>
  matchAt(script, offset, /[ \t]*(?:[\r\n]|$)/y) !== undefined

/** A line break, and the indentation of the line with that offset. */
export const newLine = (script: Script, offset: number): string =>
  script.style.lineEnd + indentAt(script, offset)

/** The offset of the first thing from there on that is neither a blank nor a comment. */
export const nextToken = (script: Script, offset: number): number =>
  offset + (matchAt(script, offset, /(?:\s|\/\/.*|\/\*[^]*?\*\/)*/y) ?? '').length

/** Where the blanks before that offset begin. */
export function beforeBlanks({ text }: Script, offset: number, blank = /\s/): number {
  let start = offset
  while (start > 0 && blank.test(text.charAt(start - 1))) start--
  return start
}

/** Comments as the text to put before code that stands at `offset`. */
export function commentsBefore(script: Script, comments: Comment[], offset: number): string {
  return comments
    .map((it) => script.source(it) + (endsLine(script, endOf(it)) ? newLine(script, offset) : ' '))
    .join('')
}

/** Changes the indentation of each line of the span but its first. */
export function reindent(script: Script, span: Span, from: string, to: string): Edit[] {
  if (from === to) return []
  return [...script.source(span).matchAll(/[\r\n](?=[ \t]*(?:\S|$))/g)].flatMap(({ index }) => {
    const line = startOf(span) + index + 1
    const isContent = script.verbatim.some((it) => startOf(it) < line && line <= endOf(it))
    return !isContent && script.text.startsWith(from, line) ? [edit(line, line + from.length, to)] : []
  })
}

/** The indentation that the span's later lines are measured from. A closing bracket shows it best. */
function baseIndent(script: Script, span: Span): string {
  const last = lineStart(script, endOf(span))
  const closes = last > startOf(span) && matchAt(script, last, /[ \t]*(?:[)\]}]|<\/|\/>)/y)
  return indentAt(script, closes && !startsLine(script, startOf(span)) ? last : startOf(span))
}

/** Puts a part in the place of the whole. */
export function keepOnly(
  script: Script,
  whole: Span,
  part: Span,
  { before = '', after = '', from = baseIndent(script, part) } = {},
): Edit[] {
  return [
    edit(startOf(whole), startOf(part), before),
    ...reindent(script, part, from, indentAt(script, startOf(whole))),
    edit(endOf(part), endOf(whole), after),
  ]
}

/** Takes whole lines if nothing else is on them, with a comment at their end and a blank line that is left over. */
export function erase(script: Script, { start, end }: Range): Edit {
  const { text } = script
  const rest = matchAt(script, end, /[ \t]*(?:\/\/.*|\/\*(?:(?!\*\/).)*\*\/[ \t]*)?(?:\r*\n|\r|$)/y)
  if (rest === undefined) return edit(start, end + (matchAt(script, end, /[ \t]*/y) ?? '').length)
  if (!startsLine(script, start)) return edit(beforeBlanks(script, start, /[ \t]/), end)
  const [first, next] = [lineStart(script, start), end + rest.length]
  const above = beforeBlanks(script, first)
  const afterAbove = above === 0 ? 0 : above + (matchAt(script, above, /[ \t]*(?:\r*\n|\r)/y) ?? '').length
  const blanksBelow = matchAt(script, next, /(?:[ \t]*(?:\r*\n|\r))*/y) ?? ''
  const isLast = matchAt(script, next, /\s*(?:[})\]]|$)/y) !== undefined
  if (isLast && above > 0) return edit(afterAbove, next)
  const isFirst = above === 0 || /[{:]/.test(text.charAt(above - 1))
  return edit(first, isFirst || afterAbove < first ? next + blanksBelow.length : next)
}

/** Removes one of several things that have commas between them. */
export function removeItem(script: Script, items: readonly Node[], item: Node): Edit[] {
  const index = items.indexOf(item)
  const [previous, next] = [items[index - 1], items[index + 1]]
  const [start, end] = [startOf(item), endOf(item)]
  const following = nextToken(script, end)
  const hasComma = script.text[following] === ','
  const isPlain = (from: number, to: number) => script.commentsIn(from, to).length === 0
  const stop = hasComma ? nextToken(script, following + 1) : following
  if (next && isPlain(end, startOf(next))) return [edit(start, startOf(next))]
  if (!next && isPlain(previous ? endOf(previous) : end, start) && isPlain(end, stop)) {
    if (previous) return [edit(endOf(previous), end)]
    const opening = beforeBlanks(script, start)
    if (isPlain(lineStart(script, opening), start)) return [edit(opening, stop)]
  }
  if (hasComma) return [erase(script, { start, end: following + 1 })]
  const comma = previous && nextToken(script, endOf(previous))
  const erased = erase(script, { start, end })
  return comma === undefined ? [erased] : [edit(comma, comma + 1), erased]
}
