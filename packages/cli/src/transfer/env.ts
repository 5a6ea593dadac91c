// Not dotenv's parser, which skips a line that it cannot read and lets the last of two values win.
import type { Entry, Problems } from './entries.js'

const ASSIGNMENT = /^\s*(?:export\s+)?([^\s=#][^=]*?)\s*=(.*)$/s
const QUOTES = new Map([...[...`"'\``].map((mark) => [mark, mark] as const), ['“', '”'], ['‘', '’']])

function closingAt(line: string, closing: string): number {
  for (let at = 0; at < line.length; at += line[at] === '\\' ? 2 : 1) if (line[at] === closing) return at
  return -1
}

export function envEntries(text: string, prefix: string, problems: Problems): Entry[] {
  const lines = text.split('\n')
  const entries: Entry[] = []
  for (let at = 0; at < lines.length; at++) {
    const line = at + 1
    const content = lines[at] ?? ''
    if (/^\s*(#|$)/.test(content)) continue
    const [, name, rest = ''] = ASSIGNMENT.exec(content) ?? []
    if (name === undefined) {
      if (content.replace(/^\s*(export\s+)?/, '').startsWith(prefix))
        problems.add(line, 'expected NAME=value.')
      continue
    }
    const closing = QUOTES.get(rest.trimStart().charAt(0))
    if (closing === undefined) {
      entries.push({ line, name, fields: { enabled: rest.replace(/#.*/s, '').trim() } })
      continue
    }
    // A quoted value, such as a private key, may go on over several lines.
    const parts = [rest.trimStart().slice(1)]
    let end: number
    while ((end = closingAt(parts.at(-1) ?? '', closing)) < 0) {
      if (++at === lines.length) throw problems.fatal(line, 'a quote is never closed.')
      parts.push(lines[at] ?? '')
    }
    const last = parts.pop() ?? ''
    const [enabled, after] = [[...parts, last.slice(0, end)].join('\n'), last.slice(end + 1)]
    if (/^\s*;?\s*(#|$)/.test(after)) entries.push({ line, name, fields: { enabled } })
    else if (at + 1 > line || name.startsWith(prefix))
      problems.add(line, 'there is text after the closing quote.')
  }
  return entries
}
