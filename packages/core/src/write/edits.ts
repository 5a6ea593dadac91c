import { ConflictError } from '../errors.js'
import { answered } from '../journal/answered.js'
import type { Edit } from '../journal/changes.js'
import { dependantsOf, renameRequired } from '../rules/requires.js'
import { show } from '../values/show.js'
import type { Draft } from './draft.js'
import type { Feature } from '../features/feature.js'

type Label = Pick<Edit, 'action' | 'reverts'>

/** A store that has lost changes gives their revisions out again, so an equal number no longer proves anything. */
function assertNotLost(draft: Draft, name: string, feature: Feature | null, seen: number): void {
  const { repository, loss } = draft.source
  const neverHad = repository.journal && seen > Math.max(draft.base.revision, feature?.revision ?? 0)
  const mayBeLost = loss && seen >= (loss.features.get(name) ?? Infinity) && seen <= loss.last
  if (!neverHad && !mayBeLost) return
  if (
    mayBeLost &&
    feature &&
    feature.revision <= loss.last &&
    feature.revision >= (loss.features.get(name) as number)
  ) {
    // Reading it again must give a number that cannot be mistaken, in any process.
    draft.edits.push({ action: 'update', before: feature, after: feature, ownRevision: loss.last + 1 })
    draft.commitsRefusal = true
  }
  throw new ConflictError(
    'REVISION_CONFLICT',
    `The store does not have the revision ${seen} that was seen of ${show(name)}: it has lost changes, or is another store. Read the feature again, and pass its own revision.`,
  )
}

/** For `ifRevision`. A missing feature has changed if it was removed, or renamed away, after `seen`. */
export async function assertUnchanged(
  draft: Draft,
  name: string,
  feature: Feature | null,
  seen: number | undefined,
) {
  if (seen === undefined) return
  const { journal, control } = draft.source
  assertNotLost(draft, name, feature, seen)
  const last = feature ?? (await answered(journal.history({ name, limit: 1 }), control))[0]
  const removal = last && 'after' in last && !last.after
  if (!last || (feature || removal ? last.revision <= seen : last.revision < seen)) return
  throw new ConflictError(
    'REVISION_CONFLICT',
    `The feature ${show(name)} has changed since revision ${seen}. Read it again first.`,
  )
}

/** Saves a feature. If its name changes, those that require it follow in the same commit. */
export async function replace(
  draft: Draft,
  edit: Edit & { before: Feature; after: Feature },
  exact = false,
): Promise<Feature> {
  const from = edit.before.name
  const to = edit.after.name
  if (from !== to) {
    await draft.assertFree(to)
    for (const dependant of dependantsOf(from, await draft.requires())) {
      const before = await draft.find(dependant)
      if (!before) continue
      draft.put({
        action: 'update',
        before,
        after: renameRequired(before, from, to),
      })
      draft.source.control.progress()
    }
  }
  return draft.put(edit, exact)
}

/** The entry lists the grants, so that a revert can bring them back. */
export async function remove(draft: Draft, before: Feature, label: Label): Promise<void> {
  draft.edits.push({ ...label, before, after: null, revoked: await draft.grantsOf(before.name) })
}
