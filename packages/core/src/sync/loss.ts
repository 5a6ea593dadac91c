import { ChangesLostError } from '../errors.js'
import { STORE_ENTRY, type JournalEntry } from '../features/journal.js'
import { show, showList } from '../values/show.js'
import type { StoreState } from './store-state.js'

/** What is remembered of a change that this process has applied. */
export type Applied = Pick<JournalEntry, 'revision' | 'id' | 'name' | 'action' | 'actor'>

/** Changes that the store no longer has. */
export interface Loss {
  /** The highest revision that is lost. */
  last: number
  /** Each feature that they changed, with the first revision that did. */
  features: ReadonlyMap<string, number>
  error: ChangesLostError
}

/** The revisions above `kept`, up to `last`, of one history, and the latest changes of that history. */
export interface Gap {
  kept: number
  last: number
  applied: readonly Applied[]
}

const MOST_LISTED = 10_000
const MOST_WORDED = 5

/** Undefined when nothing is missing: no revision, and no change to a feature. */
export function lossOf(gaps: readonly Gap[], known: StoreState, found: StoreState): Loss | undefined {
  const changes = gaps.flatMap(({ kept, applied }) =>
    applied.filter(({ revision, name }) => revision > kept && name !== STORE_ENTRY),
  )
  const features = new Map<string, number>()
  const revived: string[] = []
  for (const { name, revision } of changes) if (!features.has(name)) features.set(name, revision)
  // Changes from before this process started show only in what they left.
  for (const [name, { feature }] of known.features) {
    const now = found.features.get(name)?.feature
    const isRevived = feature.killed === true && now?.killed === false
    if (isRevived) revived.push(name)
    if (!features.has(name) && (isRevived || now?.updatedAt !== feature.updatedAt))
      features.set(name, feature.revision)
  }
  const lost = gaps.flatMap(({ kept, last }) => {
    const count = Math.min(last - kept, MOST_LISTED)
    return Array.from({ length: count }, (_, index) => last - count + 1 + index)
  })
  if (lost.length + features.size === 0) return undefined
  const revisions = [...new Set(lost)].sort((a, b) => a - b).slice(-MOST_LISTED)
  const worded = changes
    .slice(-MOST_WORDED)
    .map(({ action, name, actor }) => `${action} of ${show(name)}${actor ? ` by ${show(actor)}` : ''}`)
  const [first, last] = [revisions[0], revisions.at(-1)]
  const what =
    first === undefined || gaps.length > 1
      ? 'changes'
      : first === last
        ? `revision ${last}`
        : `revisions ${first} to ${last}`
  const message = [
    `The store has lost ${what}, as after a failover or the restore of a backup, and checks now follow it.`,
    features.size > 0 && `Changed back: ${showList([...features.keys()], ' and ')}.`,
    worded.length > 0 && `The last lost changes: ${worded.join(', ')}.`,
    revived.length > 0 && `No longer killed: ${showList(revived, ' and ')}.`,
    'Make the changes again if you still want them.',
  ]
  const error = new ChangesLostError(message.filter(Boolean).join(' '), revisions, [...features.keys()])
  return { last: last ?? 0, features, error }
}
