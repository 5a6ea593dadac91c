import stringWidth from 'string-width'
import { paint, printLines, textOf, visible, type Text } from './output.js'

const GAP = 2
const NARROWEST = 12

const widthOf = (text: string) => (/^[ -~]*$/.test(text) ? text.length : stringWidth(text))

function shorten(text: string, room: number): string {
  let kept = ''
  for (const { segment } of new Intl.Segmenter().segment(text.slice(0, room * 16))) {
    if (widthOf(kept + segment) >= room) break
    kept += segment
  }
  return `${kept}…`
}

/** Narrows the widest column, again and again, until the table fits. */
function fit(widths: number[], room: number): number[] {
  const fitted = widths.map((width) => Math.min(width, room))
  while (fitted.reduce((sum, width) => sum + width + GAP, -GAP) > room) {
    const widest = Math.max(...fitted)
    if (widest <= NARROWEST) break
    fitted[fitted.lastIndexOf(widest)] = widest - 1
  }
  return fitted
}

function printRows(rows: Text[][], room: number | undefined, indent: string): void {
  const texts = rows.map((row) => row.map((cell) => visible(textOf(cell))))
  const natural: number[] = []
  for (const row of texts)
    row.forEach((text, at) => (natural[at] = Math.max(natural[at] ?? 0, widthOf(text))))
  // In a pipe nothing is cut, but one very long cell must not pad every other row.
  const widths = room ? fit(natural, room - indent.length) : natural.map((width) => Math.min(width, 80))
  const line = (row: Text[], index: number) => {
    const last = row.findLastIndex((cell) => textOf(cell) !== '')
    return row.slice(0, last + 1).flatMap((cell, at): Text[] => {
      const width = widths[at] ?? 0
      const whole = texts[index]?.[at] ?? ''
      const text = room && widthOf(whole) > width ? shorten(whole, width) : whole
      const padding = at === last ? '' : ' '.repeat(Math.max(0, width - widthOf(text)) + GAP)
      return [at === 0 ? indent : '', typeof cell === 'string' ? text : { ...cell, text }, padding]
    })
  }
  printLines(rows.map(line))
}

/** Leaves out the columns that are empty. On a terminal, long cells are cut so that each row takes one line. */
export function printTable(header: string[], rows: Text[][]): void {
  const used = header.map((_, at) => rows.some((row) => textOf(row[at] ?? '') !== ''))
  const all = [header.map((title) => paint('bold', title.toUpperCase())), ...rows]
  const room = process.stdout.isTTY ? process.stdout.columns : undefined
  printRows(
    all.map((row) => row.filter((_, at) => used[at])),
    room,
    '',
  )
}

/** Aligned and indented, without a header, and never cut. */
export function printList(rows: Text[][]): void {
  printRows(rows, undefined, '  ')
}

/** Labels with their values. One without a value is left out. */
export function printFields(fields: [label: string, value: Text | null | undefined][]): void {
  printList(fields.flatMap(([label, value]) => (value ? [[paint('dim', label), value]] : [])))
}
