import { setTimeout as sleep } from 'node:timers/promises'
import type { ChangeEvent, JournalEntry } from '@togglery/core'
import { suggestion, wholeNumber } from '../arguments.js'
import { CommandError } from '../command-error.js'
import type { Session } from '../session.js'
import { isNewFile } from '../stores/open-store.js'
import { entrySubject, entryText, timeText } from '../terminal/features.js'
import { note, paint, print, printJson, quote } from '../terminal/output.js'
import { interrupted } from '../terminal/process.js'
import { printTable } from '../terminal/table.js'

export async function history(
  session: Session,
  { name, json, ...input }: { name?: string; limit?: string; before?: string; json?: boolean },
): Promise<void> {
  const limit = input.limit === 'all' ? undefined : wholeNumber(input.limit ?? '50', '--limit', 1, 1e9)
  const before = input.before === undefined ? undefined : wholeNumber(input.before, '--before')
  const features = session.featuresOf(await session.create())
  // One more than is shown tells whether there are older ones.
  const found = await features.history(name, { before, limit: limit && limit + 1 })
  const entries = found.slice(0, limit)
  if (name !== undefined && found.length === 0 && before === undefined && !(await features.get(name))) {
    const known = (await features.all()).map((feature) => feature.name)
    throw new CommandError(
      `There is no feature ${quote(name)}, and no history of one.${suggestion(name, known)}`,
    )
  }
  if (json) printJson(entries)
  else if (entries.length === 0)
    note(features.repository.journal ? 'No changes.' : 'This store keeps no history.')
  else {
    const row = (entry: JournalEntry) => [
      String(entry.revision),
      paint('dim', timeText(entry.at)),
      entry.actor ?? '',
      name === entry.name ? '' : entrySubject(entry),
      entryText(entry),
      entry.reason ?? '',
    ]
    printTable(['rev', 'when', 'who', 'feature', 'change', 'reason'], entries.map(row))
  }
  if (found.length > entries.length) note(`For older changes, add --before ${entries.at(-1)?.revision}.`)
}

function printChange({ name, action, entry }: ChangeEvent): void {
  if (!entry)
    return print(
      paint('dim', timeText(new Date().toISOString())),
      `  ${name ?? 'many features'}  ${action === 'window' ? 'one of its dates has come' : 'changed in the store'}`,
    )
  const { at, revision, actor, reason } = entry
  const by = `${actor ? `  by ${actor}` : ''}${reason ? `: ${reason}` : ''}`
  print(
    paint('dim', `${timeText(at)}  ${revision}  `),
    paint('bold', entrySubject(entry)),
    `  ${entryText(entry)}`,
    paint('dim', by),
  )
}

export async function watch(session: Session, input: { name?: string; json?: boolean }): Promise<void> {
  let stopped = false
  const stop = interrupted().then(() => (stopped = true))
  let watched = input.name
  const report = (event: ChangeEvent) => {
    const { name, entry } = event
    if (watched !== undefined && entry?.before?.name === watched) watched = entry.name
    if (watched !== undefined && name !== undefined && name !== watched) return
    if (input.json) printJson(event, 0)
    else printChange(event)
  }

  let toggles = await session.open({ lasting: true })
  const late = session.absent
  if (late) {
    note(`Waiting for the first write to create ${session.source}. Ctrl+C stops.`)
    while (!stopped && isNewFile(session.url, session.cwd)) await sleep(200)
    if (stopped) return
    toggles = await session.open({ lasting: true, creates: true })
  }
  const only = session.flags.provider && session.featuresOf(toggles).provider
  const loadedUpTo = toggles.status().stores[0]?.revision ?? 0
  let queue = Promise.resolve()
  if (late) {
    const { provider } = toggles.features
    queue = toggles.features.history(undefined, { before: loadedUpTo + 1 }).then((missed) => {
      for (const entry of missed.reverse()) {
        report({ provider, name: entry.name, action: entry.action, revision: entry.revision, entry })
      }
    })
  }
  toggles.on('change', (event) =>
    only && event.provider !== only ? undefined : queue.then(() => report(event)),
  )
  if (!late) note('Watching for changes. Ctrl+C stops.')
  await queue
  await stop
}
