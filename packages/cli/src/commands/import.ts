import { createToggleApi, type ImportChange } from '@togglery/core'
import { CommandError } from '../command-error.js'
import type { Session } from '../session.js'
import { looksLikeUrl } from '../stores/store-url.js'
import { differences, standing } from '../terminal/features.js'
import { number, paint, plural, print, printJson, quote, warn, type Text } from '../terminal/output.js'
import { withProgress } from '../terminal/progress.js'
import { printList } from '../terminal/table.js'
import { readFeatureFile, type FileOptions } from '../transfer/read-file.js'
import { readStore, type Contents, type StoreOptions } from '../transfer/read-store.js'

interface Input extends FileOptions, StoreOptions {
  source: string
  dryRun?: boolean
  prune?: boolean
  json?: boolean
}

/** After a real import. A dry run lists every change. */
const MOST_SHOWN = 50

function refuseAny(given: Record<string, unknown>, why: string): void {
  const option = Object.keys(given).find((flag) => given[flag] !== undefined)
  if (option) throw new CommandError(`${option} ${why}.`)
}

async function read(session: Session, input: Input): Promise<Contents> {
  const { source, from, format, encoding, prefix, grantsTable, entityType } = input
  if (from !== 'laravel-feature') {
    refuseAny({ '--grants-table': grantsTable, '--entity-type': entityType }, 'needs --from laravel-feature')
  }
  if (looksLikeUrl(source)) {
    refuseAny(
      { '--format': format, '--encoding': encoding, '--prefix': prefix },
      'is for files, not for a URL',
    )
    const contents = await withProgress('Reading the source', () => readStore(session, source, input))
    if (contents.features.length > 0 || !input.prune) return contents
    throw new CommandError('The source has no features, so --prune would remove them all. Check its URL.')
  }
  refuseAny(
    { '--from': from },
    "needs the database's URL, such as sqlite:database/database.sqlite or mysql://user@host/name",
  )
  if (source === '-' && process.stdin.isTTY)
    throw new CommandError('"-" reads standard input, but nothing is piped in.')
  const [path, label] = source === '-' ? ['-', 'standard input'] : [session.path(source), source]
  return { features: await readFeatureFile(path, label, input), leftOut: [] }
}

function row({ name, before, after, granted, revoked }: ImportChange): Text[] {
  const details = [
    ...(!after ? [] : before ? differences(before, after) : [standing(after)]),
    ...(granted > 0 ? [`+${plural(granted, 'grant')}`] : []),
    ...(revoked > 0 ? [`-${plural(revoked, 'grant')}`] : []),
  ]
  return [
    !before ? paint('green', '+') : after ? paint('yellow', '~') : paint('red', '-'),
    name,
    details.join('; '),
  ]
}

export async function importFeatures(session: Session, input: Input): Promise<void> {
  const { dryRun = false, prune = false } = input
  const { features, leftOut } = await read(session, input)
  const step = `${dryRun ? 'Comparing' : 'Importing'} ${plural(features.length, 'feature')}`
  const changes = await withProgress(step, async () => {
    const options = { ...session.author, prune, dryRun }
    if (!dryRun && (await session.wouldCreate())) {
      // An import that is refused must not leave a new, empty database behind.
      await createToggleApi({ analytics: false }).features.import(features, { dryRun: true })
    }
    const toggles = await session.create({ creates: !dryRun, pretends: dryRun })
    return (dryRun ? session.featuresOf(toggles) : session.writable(toggles)).import(features, options)
  })

  const count = (test: (change: ImportChange) => unknown) => changes.filter(test).length
  const [created, removed] = [count(({ before }) => !before), count(({ after }) => !after)]
  const changed = changes.length - created - removed
  const totals = { created, changed, removed, unchanged: features.length - created - changed }
  for (const { name, before, after } of changes) {
    if (before?.killed && after && !after.killed)
      warn(`${quote(name)} was killed, and this import revives it.`)
  }
  if (input.json) return printJson({ dryRun, ...totals, changes, leftOut })

  const shown = dryRun ? changes : changes.slice(0, MOST_SHOWN)
  printList(shown.map(row))
  if (shown.length < changes.length) print(`  and ${number(changes.length - shown.length)} more`)
  for (const message of leftOut) warn(message)
  const summary = Object.entries(totals)
    .map(([word, total]) => `${number(total)} ${word}`)
    .join(', ')
  print(dryRun ? `Dry run, nothing written: ${summary}.` : `Imported: ${summary}.`)
}
