import type { ExportedFeature } from '@togglery/core'
import { parse } from 'csv-parse/sync'
import { stringify } from 'csv-stringify/sync'
import { commaList } from '../arguments.js'
import { messageOf } from '../command-error.js'
import { quote, warn } from '../terminal/output.js'
import { fieldFor, trimmed, type Entry, type Problems } from './entries.js'

const COLUMNS = ['name', 'enabled', 'killed', 'description', 'tags', 'conditions', 'variants'] as const
const DELIMITERS = [',', ';', '\t', '|']
const HEADER_WITHIN = 50

// A spreadsheet runs a cell that starts so. An apostrophe keeps it text; with those already there, it can be undone.
const FORMULA = /^'*\s*[=+\-@\t\r＝＋－＠]/
const asText = (cell: string) => (FORMULA.test(cell) ? `'${cell}` : cell)
const fromText = (cell: string) => (cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell)

const jsonUnlessEmpty = (value: object) =>
  /^(\{\}|\[\])$/.test(JSON.stringify(value)) ? '' : JSON.stringify(value)

export function toCsv(features: ExportedFeature[]): string {
  const rows = features.map(({ name, enabled, killed, description, tags, conditions, variants }) => {
    const tagList = tags.some((tag) => /,|^\[/.test(tag)) ? JSON.stringify(tags) : tags.join(', ')
    return [
      name,
      enabled,
      killed,
      description,
      tagList,
      jsonUnlessEmpty(conditions),
      jsonUnlessEmpty(variants),
    ]
      .map(String)
      .map(asText)
  })
  // Quoting semicolons and tabs too keeps a cell whole where a spreadsheet splits at those.
  return stringify([COLUMNS, ...rows], { record_delimiter: 'windows', quoted_match: /[;\t\n\r]/ })
}

/** How a cell becomes a field. */
const READERS: Record<string, (cell: string) => unknown> = {
  tags: (cell) => (cell.startsWith('[') ? JSON.parse(cell) : commaList(cell)),
  conditions: (cell) => (cell === '' || cell === '[]' ? {} : JSON.parse(cell)),
  variants: (cell) => JSON.parse(cell || '[]'),
}

/** The first line that has both columns, under any delimiter. What stands above it is a title. */
export function findHeader(text: string): { index: number; delimiter: string } | undefined {
  for (const [index, line] of text.split('\n', HEADER_WITHIN).entries()) {
    const delimiter = DELIMITERS.find((mark) => {
      const fields = line.split(mark).map((cell) => fieldFor(cell.replace(/["']/g, '')))
      return fields.includes('name') && fields.includes('enabled')
    })
    if (delimiter) return { index, delimiter }
  }
  return undefined
}

function rowsOf(text: string, problems: Problems): { line: number; cells: string[] }[] {
  const header = findHeader(text)
  if (!header) throw problems.fatal(1, 'there is no header with the columns "name" and "enabled".')
  const body = text.split('\n').slice(header.index).join('\n')
  const rows: { line: number; cells: string[] }[] = []
  let line = header.index + 1
  try {
    parse(body, {
      delimiter: header.delimiter,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      // Blanks before an opening quote; with tabs for delimiters it would swallow empty cells.
      ltrim: header.delimiter !== '\t',
      on_record(cells: string[], { lines }) {
        rows.push({
          line,
          cells: cells.map((cell) =>
            trimmed(cell).replace(/^"([^"]*)"$/, (all, inner: string) => (/"\s+$/.test(cell) ? inner : all)),
          ),
        })
        line = header.index + lines + 1
        return null
      },
    })
  } catch (error) {
    throw problems.fatal(
      line,
      /Quote Not Closed/.test(messageOf(error)) ? 'a quote is never closed.' : messageOf(error),
    )
  }
  return rows.filter(({ cells }) => cells.some(Boolean))
}

export function csvEntries(text: string, problems: Problems): Entry[] {
  const [header = { line: 1, cells: [] }, ...rows] = rowsOf(text, problems)
  const fields = header.cells.map((cell) => fieldFor(cell.replace(/^'(.*)'$/, '$1')))
  const twice = fields.find((field, at) => field && fields.indexOf(field) !== at)
  if (twice) throw problems.fatal(header.line, `two columns stand for ${quote(twice)}.`)
  const ignored = header.cells.filter((cell, at) => cell && !fields[at])
  if (ignored.length > 0) warn(`These columns are not imported: ${ignored.map(quote).join(', ')}.`)

  return rows.flatMap(({ line, cells }): Entry[] => {
    // The header again, as where two files were joined.
    if (fields.every((field, at) => field === fieldFor(cells[at] ?? ''))) return []
    const record: Record<string, unknown> = {}
    try {
      if (cells.slice(fields.length).some(Boolean))
        throw new Error(
          'there are more cells than the header has. Put quotes around a cell that holds the delimiter.',
        )
      for (const [at, field] of fields.entries()) {
        if (!field || cells[at] === undefined) continue
        const cell = fromText(cells[at])
        try {
          record[field] = READERS[field] ? READERS[field](cell) : cell
        } catch (cause) {
          throw new Error(`the cell under ${quote(field)} is not JSON.`, { cause })
        }
      }
      // A cell that was forgotten must not switch a feature off.
      if (!record.enabled && record.name)
        throw new Error(`${quote(String(record.name))} has nothing under "enabled". Write true or false.`)
    } catch (error) {
      problems.add(line, messageOf(error))
      return []
    }
    const { name, ...others } = record
    return [{ line, name, fields: others }]
  })
}
