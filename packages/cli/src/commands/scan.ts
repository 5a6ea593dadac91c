import { nameProblem } from '@togglery/core/store'
import { commaList, oneOf } from '../arguments.js'
import { CommandError } from '../command-error.js'
import { compare, type Findings, type Place } from '../scan/findings.js'
import { scanProject } from '../scan/scan-project.js'
import type { Session } from '../session.js'
import { note, paint, plural, print, printJson, quote, warn, type Style } from '../terminal/output.js'
import { printList } from '../terminal/table.js'

interface Input {
  paths: string[]
  add?: boolean
  check?: boolean
  failOn?: string[]
  json?: boolean
}

const KINDS = ['undefined', 'unused', 'computed'] as const
const MOST_PLACES = 3

const placeText = ({ file, line }: Place) => `${file}:${line}`

function placesText(places: Place[]): string {
  const more = places.length - MOST_PLACES
  return places.slice(0, MOST_PLACES).map(placeText).join(', ') + (more > 0 ? ` and ${more} more` : '')
}

function printFindings(findings: Findings, added: string[], enabled: boolean): void {
  const section = (style: Style, title: string, rows: string[][]) => {
    if (rows.length === 0) return
    print(paint(style, `${title} (${rows.length})`))
    printList(rows)
    print()
  }
  const apart = new Set([...added, ...findings.undefined.map(({ name }) => name)])
  const rows = (used: Findings['used']) => used.map(({ name, places }) => [name, placesText(places)])
  const isAdded = new Set(added)
  section('bold', 'In use', rows(findings.used.filter(({ name }) => !apart.has(name))))
  section(
    'green',
    `Added, ${enabled ? 'on' : 'off'}`,
    rows(findings.used.filter(({ name }) => isAdded.has(name))),
  )
  section(
    'red',
    'Used but not defined',
    findings.undefined.flatMap(({ name, places, suggestion }) => [
      [name, placesText(places), suggestion === null ? '' : `Did you mean ${quote(suggestion)}?`],
    ]),
  )
  section(
    'yellow',
    'Defined but never used',
    findings.unused.map((name) => [name]),
  )
  section(
    'yellow',
    'Computed, so not resolved',
    findings.computed.map((it) => [placeText(it), it.expression]),
  )
}

/** One at a time through `add`, which cannot change a feature that someone has made in the meantime. */
async function addMissing(
  session: Session,
  missing: Findings['undefined'],
  enabled: boolean,
): Promise<string[]> {
  const valid = missing.filter(({ name, places, suggestion }) => {
    const problem = nameProblem(name)
    if (problem) warn(`${placesText(places)}: not added, because the name ${problem}.`)
    else if (suggestion !== null)
      warn(`${quote(name)} is added, though it is much like ${quote(suggestion)}.`)
    return !problem
  })
  if (valid.length === 0) return []
  const features = session.writable(await session.create({ creates: true }))
  const author = { ...session.author, reason: session.flags.reason ?? 'found by togglery scan' }
  for (const { name } of valid) await features.add(name, enabled, author)
  return valid.map(({ name }) => name)
}

export async function scan(session: Session, input: Input): Promise<number> {
  const failOn = (input.failOn ?? []).flatMap(commaList).map((kind) => oneOf(kind, '--fail-on', KINDS))
  if (input.check) failOn.push('undefined')
  const toggles = await session.open()
  const { ignoreNames = [], defaultEnabled = false } = (await session.config(true)).scan ?? {}
  const { files, sightings } = await scanProject(session, input.paths)
  if (files === 0 && failOn.length > 0) {
    throw new CommandError(
      'There is no source file or template to check. See the paths, .gitignore and scan.exclude.',
    )
  }
  const findings = compare(toggles, sightings, ignoreNames)
  const added = input.add ? await addMissing(session, findings.undefined, defaultEnabled) : []
  const isAdded = new Set(added)
  findings.undefined = findings.undefined.filter(({ name }) => !isAdded.has(name))

  if (input.json) {
    printJson({ files, ...findings, added })
  } else {
    printFindings(findings, added, defaultEnabled)
    const counts = KINDS.map((kind) => `${findings[kind].length} ${kind}`).join(', ')
    print(`${plural(files, 'file')}, ${plural(findings.used.length, 'name')}: ${counts}.`)
  }
  if (session.absent && findings.undefined.length > 0) {
    note('There is no store here. To compare with yours, set TOGGLERY_STORE or add --store.')
  }
  return failOn.some((kind) => findings[kind].length > 0) ? 1 : 0
}
