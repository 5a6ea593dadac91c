import { structuredPatch } from 'diff'
import { paint, printLines, type Text } from '../terminal/output.js'

export interface Change {
  /** With slashes, from the folder in which the patch applies. */
  name: string
  before: string
  after: string
}

/** As git writes it: a tab ends a name with a space, and other awkward ones are quoted. */
function header(name: string): string {
  const octal = (character: string) => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`
  const escaped = name.replace(/["\\]|[^ -~\x80-\uffff]/g, octal)
  return escaped !== name ? `"${escaped}"` : name.includes(' ') ? `${name}\t` : name
}

/** A unified diff. Without git's own header line, `git apply` reads its names from the current folder. */
export function patchLines({ name, before, after }: Change): string[] {
  const range = (start: number, count: number) => `${count === 0 ? start - 1 : start},${count}`
  const hunks = structuredPatch('', '', before, after, '', '', { context: 3 }).hunks.flatMap((hunk) => [
    `@@ -${range(hunk.oldStart, hunk.oldLines)} +${range(hunk.newStart, hunk.newLines)} @@`,
    ...hunk.lines,
  ])
  return [`--- ${header(`a/${name}`)}`, `+++ ${header(`b/${name}`)}`, ...hunks]
}

/** For a terminal, which must not act on what a file holds. */
export function showPatch(change: Change): void {
  const painted = (line: string, index: number): Text => {
    const text = line.replace(/\r+$|\ufeff/g, '').replaceAll('\t', '    ')
    const style = index < 2 ? 'bold' : ({ '@': 'cyan', '+': 'green', '-': 'red' } as const)[text.charAt(0)]
    return style ? paint(style, text) : text
  }
  printLines(patchLines(change).map((line, index) => [painted(line, index)]))
}

/** For a pipe: the file's own bytes, so that the patch applies whatever its encoding and line ends. */
export function patchBytes(name: string, before: Buffer, after: Buffer): Buffer {
  const [bytesOfName, old, current] = [Buffer.from(name), before, after].map((it) =>
    it.toString('latin1'),
  ) as [string, string, string]
  return Buffer.from(
    `${patchLines({ name: bytesOfName, before: old, after: current }).join('\n')}\n`,
    'latin1',
  )
}
