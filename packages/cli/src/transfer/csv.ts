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

// A row that starts with # is a comment, so a name that does gets an apostrophe too.
const HASHED = /^'*#/

/** Columns that say nothing of who gets a feature. Any other might. */
const REMARKS =
  /^(#|id|no|nr|owner|author|team ?owner|notes?|comments?|remarks?|ticket|jira|issue|link|title|label|revision|(date ?)?(last ?)?(created|updated|modified|changed)( ?(at|on|by|date))?)$/

const jsonUnlessEmpty = (value: object) =>
  /^(\{\}|\[\])$/.test(JSON.stringify(value)) ? '' : JSON.stringify(value)

export function toCsv(features: ExportedFeature[]): string {
  const ordered = features.some(({ rules, offVariant }) => rules?.length || offVariant !== undefined)
  const rows = features.map((feature) => {
    const {
      name,
      enabled,
      killed,
      description,
      tags,
      conditions,
      variants,
      rules = [],
      offVariant = '',
    } = feature
    const tagList = tags.some((tag) => /,|^\[/.test(tag)) ? JSON.stringify(tags) : tags.join(', ')
    const cells = [
      enabled,
      killed,
      description,
      tagList,
      jsonUnlessEmpty(conditions),
      jsonUnlessEmpty(variants),
    ]
    if (ordered) cells.push(jsonUnlessEmpty(rules), offVariant)
    return [HASHED.test(name) ? `'${name}` : asText(name), ...cells.map(String).map(asText)]
  })
  const header = [...COLUMNS, ...(ordered ? ['rules', 'offVariant'] : [])]
  // Quoting semicolons and tabs too keeps a cell whole where a spreadsheet splits at those.
  return stringify([header, ...rows], { record_delimiter: 'windows', quoted_match: /[;\t\n\r]/ })
}

/** How a cell becomes a field. */
const READERS: Record<string, (cell: string) => unknown> = {
  tags: (cell) => (cell.startsWith('[') ? JSON.parse(cell) : commaList(cell)),
  conditions: (cell) => (cell === '' || cell === '[]' ? {} : JSON.parse(cell)),
  variants: (cell) => JSON.parse(cell || '[]'),
  rules: (cell) => JSON.parse(cell || '[]'),
  offVariant: (cell) => cell || null,
  name: (cell) => (HASHED.test(cell) ? cell.replace(/^'/, '') : cell),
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

type Row = { line: number; cells: string[] }

function withoutComments(rows: Row[]): Row[] {
  const isComment = ({ cells }: Row) => /^#(?!\d+$)/.test(cells[0] ?? '')
  for (const { line, cells } of rows.filter(isComment))
    warn(`Line ${line} starts with #, so ${quote(cells[0] ?? '')} is left out.`)
  return rows.filter((row) => !isComment(row))
}

/** A column such as `rollout` or `country` narrows a feature. Without it, the feature would be on for everyone. */
function refuseUnread(
  header: Row,
  unread: number[],
  rows: Row[],
  ignored: string[],
  problems: Problems,
): void {
  const plain = (heading: string) =>
    heading
      .toLowerCase()
      .replace(/[\s_-]+/g, ' ')
      .replace(/^'|[':?*]$/g, '')
  const skipped = unread.map((at) => header.cells[at] ?? '').filter(Boolean)
  for (const at of unread) {
    const heading = header.cells[at] ?? ''
    const filled = rows.find(({ cells }) => cells[at])
    if (!filled || REMARKS.test(plain(heading)) || ignored.map(plain).includes(plain(heading))) continue
    problems.add(
      filled.line,
      `${heading ? `the column ${quote(heading)}` : `column ${at + 1}, which has no heading,`} is filled, and may say who gets the feature.`,
    )
  }
  problems.throwIfAny(
    'Write such limits under "conditions", as in {"rollout":5} or {"user_ids":[7]}.',
    "If a column is only a remark, add --ignore-column NAME, with '' for no heading.",
  )
  if (skipped.length > 0) warn(`These columns are not imported: ${skipped.map(quote).join(', ')}.`)
}

export function csvEntries(text: string, problems: Problems, ignored: string[] = []): Entry[] {
  const [header = { line: 1, cells: [] }, ...body] = rowsOf(text, problems)
  const fields = header.cells.map((cell) => fieldFor(cell.replace(/^'(.*)'$/, '$1')))
  const twice = fields.find((field, at) => field && fields.indexOf(field) !== at)
  if (twice) throw problems.fatal(header.line, `two columns stand for ${quote(twice)}.`)
  // The header may come again, as where two files were joined.
  const rows = withoutComments(
    body.filter(({ cells }) => fields.some((field, at) => field !== fieldFor(cells[at] ?? ''))),
  )
  refuseUnread(
    header,
    [...fields.keys()].filter((at) => !fields[at]),
    rows,
    ignored,
    problems,
  )

  return rows.flatMap(({ line, cells }): Entry[] => {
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
