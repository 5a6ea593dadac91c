// A template holds pieces of JavaScript, PHP or Nunjucks that no parser takes alone, such as `if (x) {`.
import { lineFinder } from '../project/lines.js'
import { namesInRules, type Sighting, type Vocabulary } from './vocabulary.js'

export const QUOTED = String.raw`'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"`

const STRING = `${QUOTED}|\`(?:[^\`\\\\$]|\\\\.|\\$(?!\\{))*\``
const COMMENT = String.raw`\/\/[^\n]*|\/\*[^]*?(?:\*\/|$)`
const CALL = String.raw`(?<![\w$])(?:([\w$]+)(?:\([^()]*\))?\s*(?:\??\.|->|::)\s*)?([\w$]+)\s*\((?![^()]*\)\s*(?:\??\.|->)\s*is[A-Z])`
const TOKEN = new RegExp(`${COMMENT}|(${STRING})|${CALL}`, 'g')
const LITERAL_ARGUMENT = new RegExp(`^(${STRING})\\s*[,)]`)

export const unquote = (literal: string): string => literal.slice(1, -1).replace(/\\(['"`\\])/g, '$1')

/** The text from `start` to the first of `stops` that is outside brackets and quotes. */
export function upTo(text: string, start: number, stops: string): string {
  const marks = new RegExp(`${QUOTED}|[()[\\]{},]`, 'g')
  marks.lastIndex = start
  let depth = 0
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    if (depth === 0 && stops.includes(mark[0])) return text.slice(start, mark.index)
    depth += /^[([{]/.test(mark[0]) ? 1 : /^[)\]}]/.test(mark[0]) ? -1 : 0
  }
  return text.slice(start)
}

/** The calls in a piece of code that starts on `line`, outside its comments and strings. */
export function scanFragment(code: string, line: number, vocabulary: Vocabulary): Sighting[] {
  if (!vocabulary.hint.test(code)) return []
  const lineAt = lineFinder(code, line)
  return [...code.matchAll(TOKEN)].flatMap(
    ({ 0: token, 1: text, 2: receiver = '', 3: callee, index }): Sighting[] => {
      if (text) return namesInRules(unquote(text)).map((name) => ({ kind: 'use', name, line: lineAt(index) }))
      const kind = callee && vocabulary.classify(callee, receiver)
      if (!callee || !kind) return []
      const rest = code.slice(index + token.length, index + token.length + 1000).trimStart()
      const at = lineAt(index + token.length + code.slice(index + token.length).search(/\S|$/))
      const literal = LITERAL_ARGUMENT.exec(rest)?.[1]
      if (literal) return [{ kind, name: unquote(literal), line: at }]
      const name = upTo(rest, 0, ',)').trim()
      return name && kind === 'use' && vocabulary.reportsComputed(callee, receiver)
        ? [{ kind: 'computed', name, line: at }]
        : []
    },
  )
}
