import { lineFinder } from '../project/lines.js'
import { QUOTED, scanFragment, unquote, upTo } from './fragments.js'
import type { Sighting, Vocabulary } from './vocabulary.js'

export type Scanner = (source: string, vocabulary: Vocabulary) => Sighting[]

const SCRIPT = /<script\b[^>]*>([^]*?)<\/script>/dgi

/** Keeps every offset and line. */
export const blankOut = (source: string, pattern: RegExp): string =>
  source.replace(pattern, (found) => found.replace(/[^\n]/g, ' '))

/** Scans each group that `pattern` captures as a piece of code. */
export function scanCaptures(source: string, pattern: RegExp, vocabulary: Vocabulary): Sighting[] {
  const lineAt = lineFinder(source)
  return [...source.matchAll(pattern)].flatMap((match) =>
    match.flatMap((code: string | undefined, group) =>
      group > 0 && code
        ? scanFragment(code, lineAt(match.indices?.[group]?.[0] ?? match.index), vocabulary)
        : [],
    ),
  )
}

/** The template's own tags, and then what is left of its inline scripts, which may call the browser's helpers. */
function scanTags(source: string, tags: RegExp, vocabulary: Vocabulary): Sighting[] {
  return [
    ...scanCaptures(source, tags, vocabulary),
    ...scanCaptures(blankOut(source, tags), SCRIPT, vocabulary),
  ]
}

export const scanEjs: Scanner = (source, vocabulary) =>
  scanTags(source, /<%%|<%#[^]*?%>|<%[=_-]?([^]*?)%>/dg, vocabulary)

export const scanNunjucks: Scanner = (source, vocabulary) => {
  const inert = /\{#[^]*?#\}|\{%-?\s*(raw|verbatim)\s*-?%\}[^]*?\{%-?\s*end\1\s*-?%\}/g
  return scanTags(blankOut(source, inert), /\{\{([^]*?)\}\}|\{%([^]*?)%\}/dg, vocabulary)
}

const HELPER = new RegExp(
  String.raw`(?:^[{~\s]*(?:[#^]|else\s)?|\()\s*(?:([\w@.]+)\.)?(\w+)\s+(${QUOTED}|\([^()]*\)|[^\s()~}]+)`,
  'g',
)

export const scanHandlebars: Scanner = (given, vocabulary) => {
  const source = blankOut(
    given,
    /\{\{~?!--[^]*?--~?\}\}|\{\{~?![^]*?\}\}|\\\{\{[^]*?\}\}|\{\{\{\{[^]*?\{\{\{\{\/.*?\}\}\}\}/g,
  )
  const lineAt = lineFinder(source)
  const tags = /\{\{[^]*?\}\}/g
  const calls = [...source.matchAll(tags)].flatMap(({ 0: tag, index: start }) =>
    Array.from(tag.matchAll(/^|\(/g)).flatMap(({ index }): Sighting[] => {
      const [, receiver = '', helper = '', argument = ''] =
        new RegExp(HELPER, 'y').exec(tag.slice(index)) ?? []
      if (vocabulary.classify(helper, receiver) !== 'use') return []
      const line = lineAt(start + index)
      if (/^['"]/.test(argument)) return [{ kind: 'use', name: unquote(argument), line }]
      return vocabulary.reportsComputed(helper, receiver) ? [{ kind: 'computed', name: argument, line }] : []
    }),
  )
  return [...calls, ...scanCaptures(blankOut(source, tags), SCRIPT, vocabulary)]
}

export const scanBlade: Scanner = (given, vocabulary) => {
  const source = blankOut(given, /\{\{--[^]*?--\}\}|@verbatim\b[^]*?@endverbatim|@\{\{[^]*?\}\}/g)
  const tags = /\{\{([^]*?)\}\}|\{!!([^]*?)!!\}|<\?(?:php|=)([^]*?)(?:\?>|$)|@php\b(?!\s*\()([^]*?)@endphp/dg
  const lineAt = lineFinder(source)
  let markup = blankOut(source, tags)
  const found = scanCaptures(source, tags, vocabulary)
  for (const { 0: opening, 1: directive = '', index } of [...markup.matchAll(/(?<![\w@])@(\w+)[ \t]*\(/g)]) {
    const start = index + opening.length
    const inside = upTo(markup, start, ')')
    const isOurs = /^(?:else|unless)?feature(?:for|toggle)?$/i.test(directive)
    found.push(...scanFragment(isOurs ? `featureToggle(${inside})` : inside, lineAt(index), vocabulary))
    // So that a directive inside a script is not seen a second time there.
    markup =
      markup.slice(0, index) + blankOut(opening + inside, /[^]+/g) + markup.slice(start + inside.length)
  }
  // PHP fills variables into double quotes.
  const interpolated = (it: Sighting): Sighting =>
    it.kind === 'use' && /\$[a-z_{]/i.test(it.name) ? { ...it, kind: 'computed' } : it
  return [...found.map(interpolated), ...scanCaptures(markup, SCRIPT, vocabulary)]
}
