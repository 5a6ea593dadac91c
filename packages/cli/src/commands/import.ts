import { createToggleApi } from '@togglery/core'
import type { Entity, Features, ImportChange, ImportOptions, ImportedFeature } from '@togglery/core'
import type { Moved } from '../moving-in/move.js'
import { changesInWords, inWords } from '../moving-in/words.js'
import type { Session } from '../session.js'
import { differences, hasConditions, standing } from '../terminal/features.js'
import { number, paint, plural, print, printJson, quote, warn, type Text } from '../terminal/output.js'
import { withProgress } from '../terminal/progress.js'
import { printList } from '../terminal/table.js'
import { NOTHING_CARRIED, readSource, type Source, type SourceOptions } from './import-source.js'

interface Input extends SourceOptions {
  json?: boolean
}

/** After a real import. A dry run lists every change. */
const MOST_SHOWN = 50

function rows({ name, before, after, granted, revoked }: ImportChange, plainly: boolean): Text[][] {
  const mark = !before ? paint('green', '+') : after ? paint('yellow', '~') : paint('red', '-')
  const grants = [
    ...(granted > 0 ? [`+${plural(granted, 'grant')}`] : []),
    ...(revoked > 0 ? [`-${plural(revoked, 'grant')}`] : []),
  ]
  if (after && plainly) {
    const [first = '', ...others] = before ? changesInWords(before, after) : inWords(after)
    return [
      [mark, name, [first, ...grants].filter(Boolean).join('; ')],
      ...others.map((line) => ['', '', line]),
    ]
  }
  const details = !after ? [] : before ? differences(before, after) : [standing(after)]
  return [[mark, name, [...details, ...grants].join('; ')]]
}

const keyOf = (entity: unknown) => JSON.stringify(entity, ['type', 'id'])

/**
 * Another system's flag is taken whole, so an actor who has been removed there loses the grant here.
 * A flag that is left out is still in the source, so `--prune` spares it, and whatever it requires.
 */
async function moveIn(store: Features, moved: Moved, options: Parameters<Features['import']>[1] = {}) {
  const needsStored = options.prune ? moved.leftOut.length > 0 : moved.features.some(({ grants }) => grants)
  const stored = new Map((needsStored ? await store.export() : []).map((one) => [one.name, one]))
  const listed = new Set(moved.features.map(({ name }) => name))
  if (options.prune) {
    const spared = new Set(moved.leftOut.map(({ name }) => name))
    const isSpared = (name: string) => spared.has(name) || stored.get(name)?.tags.includes('segment')
    const kept = [...stored.keys()].filter((name) => !listed.has(name) && isSpared(name))
    return store.import([...moved.features, ...kept.map((name): ImportedFeature => ({ name }))], options)
  }
  const changes = await store.import(moved.features, options)
  const byName = new Map(changes.map((change) => [change.name, change]))
  for (const { name, grants } of moved.features) {
    const before = stored.get(name)
    if (!grants || !before) continue
    const held = new Set(grants.map(keyOf))
    const gone: Entity[] = before.grants.filter((entity) => !held.has(keyOf(entity)))
    if (gone.length === 0) continue
    const { actor, reason, dryRun } = options
    const after = dryRun ? { ...before, revision: 0 } : await store.disableFor(name, gone, { actor, reason })
    const change = byName.get(name) ?? { name, before: after, after, granted: 0, revoked: 0 }
    if (!byName.has(name)) changes.push(change)
    change.revoked = gone.length
  }
  return changes
}

/** Changes that give a feature to more people, and that the source does not spell out. */
function warnOfWidening({ name, before, after }: ImportChange, { moved, isCsv }: Source): void {
  if (!before || !after) return
  if (before.killed && !after.killed) warn(`${quote(name)} was killed, and this import revives it.`)
  if (moved && !before.enabled && after.enabled && !after.killed)
    warn(`${quote(name)} was switched off here, and this import switches it on. A kill would stay.`)
  if (!isCsv) return
  const cleared = {
    conditions: hasConditions(before) && !hasConditions(after),
    rules: Boolean(before.rules?.length) && !after.rules?.length,
  }
  for (const [column] of Object.entries(cleared).filter(([, isCleared]) => isCleared)) {
    warn(
      `${quote(name)} loses its ${column}, because its cell has none: this import leaves it ${standing(after)}. To keep what is stored, leave out the column ${quote(column)}.`,
    )
  }
}

function printAdvice({ attributes, notes }: Moved): void {
  if (attributes.length > 0)
    print(`The application must pass these in the context: ${attributes.join(', ')}.`)
  for (const text of notes) print(paint('cyan', 'note: '), text)
}

export async function importFeatures(session: Session, input: Input): Promise<void> {
  const { dryRun = false, prune = false } = input
  const source = await readSource(session, input)
  const { features, leftOut, moved } = source
  const step = `${dryRun ? 'Comparing' : 'Importing'} ${plural(features.length, 'feature')}`
  const changes = await withProgress(step, async (update) => {
    const onProgress: ImportOptions['onProgress'] = ({ step: part, done, total }) =>
      update(`${step}: ${part} ${done} of ${total}`)
    const options = { ...session.author, prune, dryRun, onProgress }
    if (!dryRun && (await session.wouldCreate())) {
      // An import that is refused must not leave a new, empty database behind.
      // Silent, because the real import gives the same warnings.
      await createToggleApi({ analytics: false, logger: { warn() {}, error() {} } }).features.import(
        features,
        { dryRun: true },
      )
    }
    const toggles = await session.create({ creates: !dryRun, pretends: dryRun })
    const store = dryRun ? session.featuresOf(toggles) : session.writable(toggles)
    return moved ? moveIn(store, moved, options) : store.import(features, options)
  })

  const count = (test: (change: ImportChange) => unknown) => changes.filter(test).length
  const [created, removed] = [count(({ before }) => !before), count(({ after }) => !after)]
  const changed = changes.length - created - removed
  const totals = { created, changed, removed, unchanged: features.length - created - changed }
  for (const change of changes) warnOfWidening(change, source)
  const advice = moved && { from: moved.system, attributes: moved.attributes, notes: moved.notes }
  if (input.json) return printJson({ dryRun, ...totals, changes, leftOut, ...advice })

  const shown = dryRun ? changes : changes.slice(0, MOST_SHOWN)
  printList(shown.flatMap((change) => rows(change, Boolean(moved))))
  if (shown.length < changes.length) print(`  and ${number(changes.length - shown.length)} more`)
  if (moved) printAdvice(moved)
  for (const message of leftOut) warn(message)
  if (moved && features.length === 0) warn(NOTHING_CARRIED)
  else if (moved && leftOut.length > 0 && !input.partial)
    warn('Without --partial, this import would be refused.')
  const summary = Object.entries({ ...totals, ...(moved && { 'left out': leftOut.length }) })
    .map(([word, total]) => `${number(total)} ${word}`)
    .join(', ')
  print(dryRun ? `Dry run, nothing written: ${summary}.` : `Imported: ${summary}.`)
}
