// How a process knows that a store is the same store, and has all that it had.
import { ChangesLostError } from '../errors.js'
import {
  STORE_ENTRY,
  type CommitControl,
  type FeatureJournal,
  type JournalEntry,
} from '../features/journal.js'
import { answered } from '../journal/answered.js'
import { show, showList } from '../values/show.js'
import type { Position, StoreState } from './store-state.js'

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

/** `same`: it goes on from the known state, or has been accepted. `other`: it is empty, or shares no past with it. */
export type Kinship = 'same' | 'other' | Loss

const MOST_LISTED = 10_000
const MOST_WORDED = 5

/** A feature keeps its time of creation through a backup and an export, and gets a new one when it is made anew. */
function survivors(known: StoreState, found: StoreState): number {
  let count = 0
  for (const [name, { feature }] of known.features) {
    if (found.features.get(name)?.feature.createdAt === feature.createdAt) count++
  }
  return count
}

function lossAfter(kept: number, known: StoreState, found: StoreState, applied: readonly Applied[]): Loss {
  const last = known.position.revision
  const changes = applied.filter(({ revision, name }) => revision > kept && name !== STORE_ENTRY)
  const features = new Map<string, number>()
  for (const { name, revision } of changes) if (!features.has(name)) features.set(name, revision)
  // Changes from before this process started show only in what they left.
  for (const [name, { feature }] of known.features) {
    const same = found.features.get(name)?.feature.updatedAt === feature.updatedAt
    if (!features.has(name) && !same) features.set(name, Math.min(feature.revision, last))
  }
  const undone = (name: string) =>
    known.features.get(name)?.feature.killed && found.features.get(name)?.feature.killed === false
  const revived = [...features.keys()].filter(undone)
  const worded = changes
    .slice(-MOST_WORDED)
    .map(({ action, name, actor }) => `${action} of ${show(name)}${actor ? ` by ${show(actor)}` : ''}`)
  const message = [
    `The store has lost ${kept + 1 === last ? `revision ${last}` : `revisions ${kept + 1} to ${last}`}, as after a failover or the restore of a backup, and checks now follow it.`,
    features.size > 0 && `Changed back: ${showList([...features.keys()], ' and ')}.`,
    worded.length > 0 && `The last lost changes: ${worded.join(', ')}.`,
    revived.length > 0 && `No longer killed: ${showList(revived, ' and ')}.`,
    'Make the changes again if you still want them.',
  ]
  const count = Math.min(last - kept, MOST_LISTED)
  const revisions = Array.from({ length: count }, (_, index) => last - count + 1 + index)
  return {
    last,
    features,
    error: new ChangesLostError(message.filter(Boolean).join(' '), revisions, [...features.keys()]),
  }
}

/**
 * Compares what a store was found to hold with what this process knew of it.
 *
 * @param applied the latest changes behind `known`, oldest first
 */
export async function kinship(
  journal: FeatureJournal,
  known: StoreState,
  found: StoreState,
  applied: readonly Applied[],
  control: CommitControl,
): Promise<Kinship> {
  const { position, origin } = known
  const head = found.position
  if (position.revision === 0 || (position.revision === head.revision && position.id === head.id))
    return 'same'
  const entryFrom = async (revision: number) =>
    (await answered(journal.entriesAfter(revision - 1, 1), control))[0]
  const holds = async ({ revision, id }: Position) =>
    revision <= head.revision && (await entryFrom(revision))?.id === id

  if (head.revision > position.revision) {
    const next = await entryFrom(position.revision + 1)
    // Pruned that far, it is at least as old as its retention, and so no new store.
    if (next?.revision !== position.revision + 1 || next.parent === position.id) return 'same'
  }
  let [low, high] = [0, applied.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if (await holds(applied[middle] as Applied)) low = middle + 1
    else high = middle
  }
  const kept = applied[low - 1]?.revision
  if (kept !== undefined) return lossAfter(kept, known, found, applied)

  // Where pruning has made the two oldest entries different ones, only the features can tell.
  const comparable = origin !== undefined && origin.revision === found.origin?.revision
  const related = comparable
    ? origin.id === found.origin?.id
    : head.revision > 0 && survivors(known, found) > 0
  if (head.revision > 0) {
    const [notice] = await answered(journal.history({ name: STORE_ENTRY, limit: 1 }), control)
    const from = notice?.before
    // A notice that this process had applied itself is part of the shared past, and no news.
    if (notice && from && !(related && comparable)) {
      const behind =
        notice.action === 'restore' && from.seed === origin?.id && from.revision < position.revision
      return behind ? lossAfter(from.revision, known, found, applied) : 'same'
    }
  }
  if (related) {
    const firstApplied = applied[0]?.revision ?? position.revision
    return lossAfter(Math.min(head.revision, firstApplied - 1), known, found, applied)
  }
  return survivors(known, found) === known.features.size ? 'same' : 'other'
}
