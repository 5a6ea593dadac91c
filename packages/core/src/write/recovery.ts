import { EntitySet } from '../context/entity-set.js'
import { completeFeature } from '../features/feature.js'
import { STORE_ENTRY, type CommitControl, type FeatureJournal } from '../features/journal.js'
import type { Edit } from '../journal/changes.js'
import type { StoreState } from '../sync/store-state.js'
import { readAll, without } from './transfer.js'

/** Tells every process that holds an older state to follow this store. It says how far the restored state had come. */
export function notice(action: 'restore' | 'accept', { position }: StoreState): Edit {
  return { action, before: completeFeature({ name: STORE_ENTRY, revision: position.revision }), after: null }
}

/** Puts the known features and their grants over those of the store. Its other features stay, and so do its kills. */
export async function planRestore(
  journal: FeatureJournal,
  known: StoreState,
  control: CommitControl,
): Promise<Edit[]> {
  const stored = await readAll(journal, control)
  const edits = Array.from(known.features, ([name, { feature, grants = new EntitySet() }]): Edit => {
    const { feature: before = null, grants: held = new EntitySet() } = stored.get(name) ?? {}
    const after = { ...feature, killed: feature.killed || before?.killed === true }
    return {
      action: 'restore',
      before,
      after,
      // Those who have seen the feature go on passing this number as `ifRevision`.
      ownRevision: feature.revision,
      granted: without(grants, held),
      revoked: without(held, grants),
    }
  })
  return [...edits, notice('restore', known)]
}
