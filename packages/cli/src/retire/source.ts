import { lineFinder } from '../project/lines.js'
import { scannerFor, scriptExtension } from '../scan/scan-project.js'
import { RULE_PREFIX, type Sighting } from '../scan/vocabulary.js'
import { vueScripts } from '../scan/vue.js'
import { Draft } from './draft.js'
import { REASONS } from './meanings.js'
import { rewriteScript, type Remark, type Rewritten } from './rewrite.js'
import type { Retirement } from './script.js'

/** Words about a line, which has one number before the change and another after it. */
export interface Finding {
  before: number
  after: number
  text: string
}

export interface RetiredSource {
  text: string
  /** The uses of the toggle that are still there. */
  left: Finding[]
  /** What has changed and deserves a look. */
  remarks: Finding[]
}

/** Whether the sighting is of the toggle, or has a computed name that may be. */
export function mayName({ kind, name: text }: Sighting, name: string): boolean {
  if (kind !== 'computed') return text === name
  const [, start = '', end = ''] = /^`([^`\\$]*)\$\{[^`]*\}([^`\\$}]*)`$/.exec(text) ?? []
  return name.startsWith(start) && name.endsWith(end)
}

export function usualReason({ kind, name }: Sighting, otherwise: string): string {
  if (kind === 'computed')
    return `a computed name, which may be this one: ${name.replace(/\s+/g, ' ').slice(0, 80)}`
  return kind === 'definition' ? REASONS.definition : otherwise
}

/** With `\n` for a lone `\r`, so that lines are counted as `scan` counts them, and every offset stays. */
const countable = (text: string) => text.replace(/\r(?!\r*\n)/g, '\n').replace(/[\r\u2028\u2029]/g, ' ')

function rewriteScripts(path: string, text: string, retirement: Retirement): Rewritten {
  const whole = new Draft(text)
  const extension = scriptExtension(path)
  const marked = text.startsWith('\ufeff') ? 1 : 0
  const scripts = extension
    ? [{ code: text.slice(marked), language: extension, start: marked }]
    : vueScripts(text)
  const parts: Draft[] = []
  const [reasons, remarks]: [Remark[], Remark[]] = [[], []]
  let done = 0
  for (const { code, language, start } of scripts) {
    const end = start + code.length
    const surroundings = extension ? '' : text.slice(0, start) + text.slice(end)
    const result = rewriteScript(whole.slice(start, end), {
      ...retirement,
      extension: language,
      surroundings,
    })
    parts.push(whole.slice(done, start), result.draft)
    reasons.push(...result.reasons)
    remarks.push(...result.remarks)
    done = end
  }
  return { draft: Draft.join([...parts, whole.slice(done)]), reasons, remarks }
}

export const isRewritable = (path: string): boolean =>
  scriptExtension(path) !== undefined || path.endsWith('.vue')

/** Rewrites a script or a Vue file. Throws if it cannot be parsed, before or after. */
export function retireSource(path: string, original: string, retirement: Retirement): RetiredSource {
  const { draft, reasons, remarks } = rewriteScripts(path, original, retirement)
  const text = countable(draft.text)
  const [lineBefore, lineAfter] = [lineFinder(countable(original)), lineFinder(text)]
  const finding = ({ origin, text }: Remark): Finding => ({
    before: lineBefore(origin),
    after: lineAfter(draft.offsetOf(origin)),
    text,
  })
  // What is left is what `scan` still finds, so that nothing which it knows goes unmentioned.
  const known = reasons.map(finding)
  const lines = [...text.matchAll(/^(.*?)(\S.*)?$/gm)]
  const sightings = scannerFor(path)?.(text.replace(/^\ufeff/, ''), retirement.vocabulary) ?? []
  const left = sightings
    .filter((it) => mayName(it, retirement.name))
    .map((sighting): Finding => {
      const at = sighting.kind === 'computed' ? -1 : known.findIndex(({ after }) => after === sighting.line)
      const [judged] = at < 0 ? [] : known.splice(at, 1)
      const [line = '', indent = ''] = lines[sighting.line - 1] ?? []
      const index = lines[sighting.line - 1]?.index ?? 0
      const otherwise = line.includes(RULE_PREFIX)
        ? REASONS.rule
        : path.endsWith('.vue')
          ? REASONS.template
          : REASONS.unsure
      const before = lineBefore(draft.originOf(index + indent.length))
      return judged ?? { before, after: sighting.line, text: usualReason(sighting, otherwise) }
    })
  return { text: draft.text, left, remarks: remarks.map(finding) }
}
