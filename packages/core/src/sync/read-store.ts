import type { Entity } from '../context/entity.js'
import type { Change, CommitControl, FeatureJournal, JournalEntry } from '../features/journal.js'
import { answered } from '../journal/answered.js'
import { listsAllGrants, renamedFrom } from '../journal/changes.js'
import { sameJson } from '../values/json.js'
import { StoreState, type Position } from './store-state.js'
import { Pacer } from '../runtime/pacer.js'

/** Changes are applied in one go, so that none shows half. Beyond these sizes a paced reload is kinder. */
const MOST_ENTRIES = 2000
const MOST_GRANTS = 50_000
const PAGE = 200

/** The grants that applying an entry has to go through. A removal drops them whole. */
const grantsToApply = ({ after, granted, revoked }: JournalEntry) =>
  after ? granted.count + revoked.count : 0

export function isLarge(changes: readonly Change[]): boolean {
  return (
    changes.length > MOST_ENTRIES ||
    changes.reduce((sum, { entry }) => sum + grantsToApply(entry), 0) > MOST_GRANTS
  )
}

export async function withAllGrants(
  journal: FeatureJournal,
  entry: JournalEntry,
  control: CommitControl,
): Promise<Change | undefined> {
  if (listsAllGrants(entry))
    return { entry, granted: entry.granted.entities, revoked: entry.revoked.entities }
  const granted: Entity[] = []
  const revoked: Entity[] = []
  for await (const page of journal.changedGrants(entry.revision)) {
    control.progress()
    for (const entity of page.granted) granted.push(entity)
    for (const entity of page.revoked) revoked.push(entity)
  }
  // Short when the entry was pruned in the meantime.
  const whole = granted.length >= entry.granted.count && revoked.length >= entry.revoked.count
  return whole ? { entry, granted, revoked } : undefined
}

/** The changes from one position to another; undefined if the journal does not join the two, or they are many. */
export async function readChanges(
  journal: FeatureJournal,
  from: Position,
  to: Position,
  control: CommitControl,
): Promise<Change[] | undefined> {
  if (to.revision - from.revision > MOST_ENTRIES) return undefined
  const changes: Change[] = []
  let at = from
  let grants = 0
  while (at.revision < to.revision) {
    const entries = await answered(
      journal.entriesAfter(at.revision, Math.min(PAGE, to.revision - at.revision)),
      control,
    )
    if (entries.length === 0) return undefined
    for (const entry of entries) {
      if (entry.revision !== at.revision + 1 || entry.parent !== at.id) return undefined
      if ((grants += grantsToApply(entry)) > MOST_GRANTS) return undefined
      const change = entry.after
        ? await withAllGrants(journal, entry, control)
        : { entry, granted: [], revoked: [] }
      if (!change) return undefined
      changes.push(change)
      at = entry
    }
  }
  return at.revision === to.revision && at.id === to.id ? changes : undefined
}

/**
 * Reads a whole store. The scans see no single moment, so the changes made meanwhile are played over them.
 * Undefined when that cannot be done, as after a rename, whose grants a scan may have missed under both names.
 */
export async function readState(
  journal: FeatureJournal,
  live: StoreState,
  control: CommitControl,
): Promise<StoreState | undefined> {
  const state = new StoreState(live.settings)
  const pacer = new Pacer(control)
  state.position = await answered(journal.head(), control)
  // Side by side, so that the store reads the one while this process works on the other.
  const [[oldest]] = await Promise.all([
    state.position.revision > 0 ? answered(journal.entriesAfter(0, 1), control) : [],
    pacer.each(journal.scanGrants(), (grant) => state.addGrant(grant)),
    pacer.each(journal.scanFeatures(), (feature) => state.put(feature, live.features.get(feature.name))),
  ])
  state.origin = oldest && { revision: oldest.revision, id: oldest.id }
  // A feature that came before its grants is compiled again with them, and keeps its rules.
  await pacer.each([[...state.grants.keys()]], (name) => {
    const compiled = state.features.get(name)
    if (compiled && !compiled.grants) state.put(compiled.feature, compiled)
  })
  const changes = await readChanges(journal, state.position, await answered(journal.head(), control), control)
  if (!changes || changes.some(({ entry }) => renamedFrom(entry) !== undefined)) return undefined
  for (const change of changes) state.apply(change)
  for (const name of state.grants.keys()) if (!state.features.has(name)) state.grants.delete(name)
  return state
}

/** The names that differ between two states, or undefined for more than `most`. */
export async function differences(
  old: StoreState,
  next: StoreState,
  most: number,
): Promise<string[] | undefined> {
  const pacer = new Pacer()
  const names: string[] = []
  for (const [name, { feature, grants }] of next.features) {
    const known = old.features.get(name)
    let same = known !== undefined && known.grants?.size === grants?.size && sameJson(known.feature, feature)
    if (same && grants) {
      for (const { type, id } of grants) {
        if (!(same = known?.grants?.has(type, id) ?? false)) break
        if (pacer.due()) await pacer.pause()
      }
    }
    if (!same && names.push(name) > most) return undefined
    if (pacer.due()) await pacer.pause()
  }
  for (const name of old.features.keys()) {
    if (!next.features.has(name) && names.push(name) > most) return undefined
    if (pacer.due()) await pacer.pause()
  }
  return names
}
