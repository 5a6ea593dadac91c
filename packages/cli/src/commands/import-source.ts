// Whatever `import` is given: a list, an export, another store, or another system's file or database.
import { oneOf } from '../arguments.js'
import { CommandError } from '../command-error.js'
import type { Moved } from '../moving-in/move.js'
import type { MoveOptions } from '../moving-in/system.js'
import { MOVE_FLAGS, SYSTEM_NAMES, systemOf, SYSTEMS, translate } from '../moving-in/systems.js'
import type { SystemName } from '../moving-in/systems.js'
import { readTables } from '../moving-in/tables.js'
import type { Session } from '../session.js'
import { looksLikeUrl } from '../stores/store-url.js'
import { plural, quote } from '../terminal/output.js'
import { withProgress } from '../terminal/progress.js'
import { documentIn, featuresIn, openFile, type FileOptions } from '../transfer/read-file.js'
import { LAYOUTS, readStore, type Contents, type StoreOptions } from '../transfer/read-store.js'

export interface SourceOptions extends FileOptions, StoreOptions, Omit<MoveOptions, 'segments'> {
  source: string
  segments?: string
  partial?: boolean
  dryRun?: boolean
  prune?: boolean
}

export interface Source extends Contents {
  /** For another system's flags. */
  moved?: Moved & { system: SystemName }
  /** In a sheet, an empty cell clears its field. */
  isCsv?: boolean
}

const MOST_NAMED = 50

export const NOTHING_CARRIED =
  'No flag is left to import. Mend the causes above and import again, or make these features by hand with "togglery enable".'

/** YAML is slow to read, so a list is not read twice for nothing. */
const FOREIGN_WORDS =
  /defaultVariant|ENABLED|DISABLED|variations|flagValues|defaultValue|strategies|actors|gates/

function refuseAny(given: Record<string, unknown>, why: string): void {
  const option = Object.keys(given).find((flag) => given[flag] !== undefined)
  if (option) throw new CommandError(`${option} ${why}.`)
}

async function moveIn(
  session: Session,
  system: SystemName,
  document: unknown,
  input: SourceOptions,
): Promise<Source> {
  const { title } = SYSTEMS[system]
  refuseAny({ '--prefix': input.prefix, '--ignore-column': input.ignoreColumn }, `means nothing for ${title}`)
  const segments =
    input.segments && (await documentIn(await openFile(session.path(input.segments), input.segments, {})))
  const moved = await translate(system, document, { ...input, segments })
  const leftOut = moved.leftOut.map(({ name, reason }) => `${quote(name)} is left out because ${reason}.`)
  const isEmpty = moved.features.length === 0
  const isRefused = input.dryRun ? isEmpty && input.prune : isEmpty || !input.partial
  if (leftOut.length > 0 && isRefused) {
    throw new CommandError(
      `Nothing was imported: ${plural(leftOut.length, 'flag')} of ${title} cannot be carried over.`,
      ...leftOut.slice(0, MOST_NAMED).map((line) => `  ${line}`),
      ...(leftOut.length > MOST_NAMED
        ? [`  --dry-run${isEmpty && input.prune ? ' without --prune' : ''} names the others.`]
        : []),
      ...(isEmpty && input.prune ? ['With nothing to import, --prune would empty the store.'] : []),
      isEmpty ? NOTHING_CARRIED : 'Add --partial to import the rest.',
    )
  }
  if (moved.features.length + leftOut.length === 0)
    throw new CommandError(`The source has no flags of ${title}.`)
  return { features: moved.features, leftOut, moved: { ...moved, system } }
}

function refuseMoveOptions(input: SourceOptions): void {
  const { entityType, ...flags } = MOVE_FLAGS
  const given = Object.entries(flags).map(
    ([option, flag]) => [flag, input[option as keyof MoveOptions]] as const,
  )
  refuseAny({ ...Object.fromEntries(given), '--partial': input.partial }, "is for another system's flags")
  if (input.from !== 'laravel-feature')
    refuseAny({ [entityType]: input.entityType }, 'needs --from laravel-feature')
}

async function fromUrl(
  session: Session,
  system: SystemName | undefined,
  input: SourceOptions,
): Promise<Source> {
  const { source, format, encoding, prefix, ignoreColumn } = input
  refuseAny(
    { '--format': format, '--encoding': encoding, '--prefix': prefix, '--ignore-column': ignoreColumn },
    'is for files, not for a URL',
  )
  if (/^https?:/i.test(source))
    throw new CommandError('Nothing is fetched over HTTP. Save the reply with curl, and import that file.')
  if (system === 'pennant' || system === 'flipper') {
    const tables = await withProgress('Reading the source', () => readTables(session, source, system))
    return moveIn(session, system, tables, input)
  }
  if (system) throw new CommandError(`--from ${system} takes a file: ${SYSTEMS[system].expects}.`)
  refuseMoveOptions(input)
  const contents = await withProgress('Reading the source', () => readStore(session, source, input))
  if (contents.features.length > 0 || !input.prune) return contents
  throw new CommandError('The source has no features, so --prune would remove them all. Check its URL.')
}

export async function readSource(session: Session, input: SourceOptions): Promise<Source> {
  const { source } = input
  const from =
    input.from === undefined ? undefined : oneOf(input.from, '--from', [...LAYOUTS, ...SYSTEM_NAMES])
  const named = SYSTEM_NAMES.find((name) => name === from)
  if (from !== 'laravel-feature')
    refuseAny({ '--grants-table': input.grantsTable }, 'needs --from laravel-feature')
  if (looksLikeUrl(source)) return fromUrl(session, named, input)
  if (!named || /\.sql$/i.test(source)) {
    const example = 'sqlite:database/database.sqlite or mysql://user@host/name'
    refuseAny({ '--from': from }, `needs the database's URL, such as ${example}`)
  }
  if (source === '-' && process.stdin.isTTY)
    throw new CommandError('"-" reads standard input, but nothing is piped in.')
  const [path, label] = source === '-' ? ['-', 'standard input'] : [session.path(source), source]
  const file = await openFile(path, label, input)
  const mayBeForeign = named || file.format === 'json' || FOREIGN_WORDS.test(file.text)
  const document = mayBeForeign ? await documentIn(file) : undefined
  const system = named ?? systemOf(document)
  if (system) return moveIn(session, system, document, input)
  refuseMoveOptions(input)
  return { features: await featuresIn(file, input), leftOut: [], isCsv: file.format === 'csv' }
}
