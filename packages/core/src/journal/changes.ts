import type { Entity } from '../context/entity.js'
import type { Feature } from '../features/feature.js'
import type { Change, GrantSummary, JournalAction, JournalEntry, JournalHead } from '../features/journal.js'
import { toStored } from '../features/stored-form.js'
import { randomId } from '../values/random-id.js'

const LISTED_GRANTS = 100

export const NEVER_WRITTEN: JournalHead = Object.freeze({ revision: 0, id: '', fence: 0 })

/** A change that has no place in the journal yet. */
export interface Edit {
  action: JournalAction
  before: Feature | null
  after: Feature | null
  granted?: readonly Entity[]
  revoked?: readonly Entity[]
  reverts?: number
  /** The revision that the feature is to have, where that of its entry could be mistaken for an earlier one. */
  ownRevision?: number
}

const summarise = (entities: readonly Entity[]): GrantSummary => ({
  count: entities.length,
  entities: entities.slice(0, LISTED_GRANTS),
})

/** A journal kept in memory starts again at 1, and a feature's revision must still only rise. */
export function featureRevision(entryRevision: number, before: Feature | null): number {
  return Math.max(entryRevision, (before?.revision ?? 0) + 1)
}

/** Numbers edits so that they follow `base`. */
export function toChanges(
  base: JournalHead,
  edits: readonly Edit[],
  author: Pick<JournalEntry, 'at' | 'actor' | 'reason'>,
): Change[] {
  const commit = randomId()
  let parent = base.id
  return edits.map(({ action, before, after, granted = [], revoked = [], reverts, ownRevision }, index) => {
    const revision = base.revision + index + 1
    const entry: JournalEntry = {
      revision,
      id: index === 0 ? commit : `${commit}-${index}`,
      parent,
      ...author,
      action,
      name: ((after ?? before) as Feature).name,
      before: before && toStored(before),
      after: after && toStored({ ...after, revision: featureRevision(ownRevision ?? revision, before) }),
      granted: summarise(granted),
      revoked: summarise(revoked),
      ...(reverts !== undefined && { reverts }),
    }
    parent = entry.id
    return { entry, granted, revoked }
  })
}

/** The test that `FeatureJournal.commit` makes. */
export function mayCommit(head: JournalHead, base: JournalHead, changes: readonly Change[]): boolean {
  return (
    head.revision === base.revision &&
    head.id === base.id &&
    (changes.length === 0 || head.fence === base.fence)
  )
}

/** Where the head stands after a commit. */
export function headAfter(head: JournalHead, changes: readonly Change[]): JournalHead {
  const last = changes.at(-1)?.entry
  return last
    ? { revision: last.revision, id: last.id, fence: head.fence }
    : { ...head, fence: head.fence + 1 }
}

/** The name that the feature had before, if this entry renamed it. */
export function renamedFrom({ before, after }: Pick<JournalEntry, 'before' | 'after'>): string | undefined {
  return before && after && before.name !== after.name ? before.name : undefined
}

/** Whether the entry lists all of its grants, so that a store need not keep them apart. */
export function listsAllGrants({ granted, revoked }: JournalEntry): boolean {
  return granted.count === granted.entities.length && revoked.count === revoked.entities.length
}

export function* pagesOf<T>(items: Iterable<T>, size: number): Generator<T[]> {
  let page: T[] = []
  for (const item of items) {
    if (page.push(item) < size) continue
    yield page
    page = []
  }
  if (page.length > 0) yield page
}

export async function collect<T>(pages: AsyncIterable<readonly T[]>): Promise<T[]> {
  const all: T[] = []
  for await (const page of pages) for (const item of page) all.push(item)
  return all
}
