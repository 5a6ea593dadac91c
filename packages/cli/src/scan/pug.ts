import { createRequire } from 'node:module'
import { scanFragment } from './fragments.js'
import type { Scanner } from './templates.js'
import type { Sighting } from './vocabulary.js'

interface Token {
  type: string
  val?: unknown
  code?: string
  args?: string | null
  loc: { start: { line: number } }
}

const require = createRequire(import.meta.url)
const CODE = [
  'if',
  'else-if',
  'while',
  'case',
  'when',
  'code',
  'interpolated-code',
  'attribute',
  '&attributes',
]

export const scanPug: Scanner = (source, vocabulary) => {
  const lex = require('pug-lexer') as (source: string) => Token[]
  const found: Sighting[] = []
  const scan = (code: unknown, line: number) =>
    typeof code === 'string' && found.push(...scanFragment(code, line, vocabulary))
  // An indented block of text is a comment, code or prose, by what has opened it.
  let opener = ''
  let block: { line: number; lines: string[] } | undefined
  for (const { type, val, code, args, loc } of lex(source)) {
    const { line } = loc.start
    if (type === 'start-pipeless-text') {
      block = { line, lines: [] }
    } else if (type === 'end-pipeless-text') {
      if (block && (opener === 'blockcode' || opener === 'script')) scan(block.lines.join('\n'), block.line)
      block = undefined
    } else if (block && type === 'text') {
      block.lines[line - block.line] = (block.lines[line - block.line] ?? '') + String(val)
    } else if (!block && ['tag', 'comment', 'blockcode', 'filter', 'id', 'class'].includes(type)) {
      if (opener !== 'script' || (type !== 'id' && type !== 'class'))
        opener = type === 'tag' ? String(val) : type
    } else if (!block || opener !== 'comment') {
      scan(CODE.includes(type) ? val : (code ?? args), line)
    }
  }
  return found
}
