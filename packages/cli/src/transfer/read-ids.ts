// Who `--for` and `--for-file` name.
import type { Entity } from '@togglery/core'
import { nameProblem } from '@togglery/core/store'
import { parse } from 'csv-parse/sync'
import { entity } from '../arguments.js'
import { CommandError, messageOf } from '../command-error.js'
import { readText } from '../project/decode.js'
import type { Session } from '../session.js'
import { quote, warn } from '../terminal/output.js'
import { Problems, trimmed } from './entries.js'
import { withoutFence } from './read-file.js'

export interface IdOptions {
  for?: string[]
  forFile?: string
  forType?: string
}

type Row = { line: number; cells: string[] }

const HEADER_WITHIN = 50

/** What a spreadsheet makes of a long number: its last digits are gone. */
const ROUNDED = /^\d[.,]\d+E\+\d+$|^\dE\+\d+$/i
/** And of any number in a formatted column. */
const FORMATTED = /^\d+[.,]0{1,2}$|^\d{1,3}([, \u00a0\u202f]\d{3})+$/

const plainHeading = (cell: string) => cell.toLowerCase().replace(/[\s_'"-]|[:*]$/g, '')

/** Headings of columns that hold something else than ids, or may. Both are tested on a plain heading. */
const ADDRESS_HEADING = /^(user|customer|contact|work|primary)?e?mail(s|address(es)?)?$/
const OTHER_HEADING =
  /^((user|first|last|full|display|screen|nick|account|customer|company|team|org)?name|login|handle|user|customer|account|member|tester|employee|team|org|organi[sz]ation|company|tenant|(user)?key|[ug]?uid|identifier|phone(number)?)s?$/
const ADDRESS = /^[^\s@]+@[^\s@]+\.[^\s@]+$/

/** `team` for `team_id`, `Team ID`, `teamId` and `TEAMID`, but nothing for `david`. */
function typeOfHeading(cell: string): string | undefined {
  const [, type] =
    /^([a-z][a-z _-]*?)[ _-]ids?[:*]?$/i.exec(cell) ??
    /^([A-Za-z]*[a-z])I[dD]s?$/.exec(cell) ??
    /^(user|team|org|account|customer|company|member|tenant)ids?$/i.exec(cell) ??
    []
  return type?.toLowerCase().replace(/[ -]/g, '_')
}

/** In a file without the heading of that type's ids, any other heading says that it is the wrong list. */
function refuseHeadings(rows: Row[], type: string, problems: Problems): void {
  const cells = rows.flatMap(({ line, cells }) => cells.map((cell) => ({ line, cell })))
  const fix = `Give the ids that the application passes for a ${quote(type)}, under the heading ${quote(`${type}_id`)}.`
  for (const { line, cell } of cells) {
    const other = typeOfHeading(cell)
    if (!other) continue
    const cause = `${quote(cell)} heads ids of the type ${quote(other)}, not ${quote(type)}.`
    throw problems.fatal(
      line,
      `${cause} If you mean that type, use --for-type ${other}. ${fix.replace('Give', 'Otherwise give')}`,
    )
  }
  for (const { line, cell } of cells) {
    if (ADDRESS_HEADING.test(plainHeading(cell)))
      throw problems.fatal(line, `${quote(cell)} heads e-mail addresses, and ids are expected. ${fix}`)
  }
  for (const { line, cell } of cells) {
    if (OTHER_HEADING.test(plainHeading(cell)))
      throw problems.fatal(line, `${quote(cell)} looks like a heading, and ids are expected. ${fix}`)
  }
}

function rowsOf(text: string, delimiter: string, problems: Problems): Row[] {
  const rows: Row[] = []
  const options = { delimiter, record_delimiter: '\n', relax_column_count: true, relax_quotes: true }
  try {
    parse(text, {
      ...options,
      on_record(cells: string[], { lines }) {
        rows.push({ line: lines, cells: cells.map((cell) => trimmed(cell).replace(/^(["'])(.*)\1$/, '$2')) })
        return null
      },
    })
  } catch (error) {
    const cause = /Quote Not Closed/.test(messageOf(error)) ? 'a quote is never closed.' : messageOf(error)
    throw problems.fatal((rows.at(-1)?.line ?? 0) + 1, cause)
  }
  return rows.filter(({ cells }) => cells.some(Boolean) && !/^#(\s|$)/.test(cells[0] ?? ''))
}

/** The cell of each row that holds its id: under a heading, or alone on its line. */
function idsIn(text: string, type: string, problems: Problems): [line: number, id: string][] {
  const headings = [`${plainHeading(type)}id`, `${plainHeading(type)}ids`, 'id', 'ids', plainHeading(type)]
  const top = text.split('\n', HEADER_WITHIN)
  for (const heading of headings) {
    const isHeading = (cell: string) => plainHeading(cell) === heading
    const delimiter = [',', ';', '\t', '|'].find((mark) =>
      top.some((line) => line.split(mark).some(isHeading)),
    )
    if (!delimiter) continue
    const rows = rowsOf(text, delimiter, problems)
    const start = rows.findIndex(({ cells }) => cells.some(isHeading))
    const header = rows[start]?.cells ?? []
    const column = header.findIndex(isHeading)
    return rows.slice(start + 1).flatMap(({ line, cells }): [number, string][] => {
      const id = cells[column] ?? ''
      if (cells.slice(header.length).some(Boolean))
        problems.add(line, 'there are more cells than the header has.')
      return isHeading(id) ? [] : [[line, id]]
    })
  }
  const rows = rowsOf(text.replace(/[;\t]/g, ','), ',', problems)
  refuseHeadings(rows.slice(0, HEADER_WITHIN), type, problems)
  const wide = rows.find(({ cells }) => cells.filter(Boolean).length > 1)
  if (wide) {
    const fix = `Write one id a line, or give the column of ids the heading "id" or "${type}_id".`
    throw problems.fatal(wide.line, `it is not clear which cell is the id. ${fix}`)
  }
  const ids = rows.map(({ line, cells }): [number, string] => [line, cells.find(Boolean) ?? ''])
  const [first, ...others] = ids
  if (first && others.length > 0 && /^\D+$/.test(first[1]) && others.every(([, id]) => /^\d+$/.test(id)))
    problems.add(first[0], `${quote(first[1])} looks like a heading. Remove it, or call it "id".`)
  const [, address] = ids.find(([, id]) => ADDRESS.test(id)) ?? []
  if (address)
    warn(
      `${quote(address)} is an e-mail address, and ids are expected. It matches only if the application passes it as the id.`,
    )
  return ids
}

async function readIds(session: Session, file: string, type: string): Promise<Entity[]> {
  const [path, label] = file === '-' ? ['-', 'standard input'] : [session.path(file), file]
  const text = withoutFence(await readText(path, label))
  const problems = new Problems(label, 'No grant was changed, because of')
  if (/^\s*[[{]/.test(text)) throw problems.fatal(1, 'this is JSON. Write one id a line, or a sheet as CSV.')
  const ids = new Set<string>()
  for (const [line, cell] of idsIn(text, type, problems)) {
    const id = cell.startsWith(`${type}:`)
      ? cell.slice(type.length + 1)
      : cell.replace(/^'(?=\d+$)|^="(.*)"$/, '$1')
    const problem = nameProblem(id)
    if (problem) problems.add(line, `the id ${problem}.`)
    else if (ROUNDED.test(id) || FORMATTED.test(id))
      problems.add(
        line,
        `a spreadsheet has made ${quote(id)} of an id. Format the column as text, and fill it again.`,
      )
    else ids.add(id)
  }
  problems.throwIfAny()
  // No one at all would mean everyone to `enable` and `disable`.
  if (ids.size === 0) throw new CommandError(`${label} has no ids.`)
  return Array.from(ids, (id) => ({ type, id }))
}

/** Empty only if neither option is given. */
export async function entitiesOf(session: Session, options: IdOptions): Promise<Entity[]> {
  const { forFile, forType = 'user' } = options
  if (options.forType !== undefined && forFile === undefined)
    throw new CommandError('--for-type needs --for-file.')
  const problem = nameProblem(forType)
  if (problem) throw new CommandError(`--for-type ${problem}.`)
  const named = (options.for ?? []).map(entity)
  for (const { id } of named.filter((one) => /[,;]/.test(one.id)))
    warn(`${quote(id)} is taken as one id. For several, repeat --for, or use --for-file.`)
  return forFile === undefined ? named : [...named, ...(await readIds(session, forFile, forType))]
}
