import { FeatureNotFoundError, InvalidInputError, ToggleError } from '../errors.js'
import { answered } from '../journal/answered.js'
import { renamedFrom } from '../journal/changes.js'
import { percentageOf } from '../features/by-hand.js'
import { withPercentage } from '../rules/rollouts.js'
import { renameRequired } from '../rules/requires.js'
import { withAllGrants } from '../sync/read-store.js'
import { sameJson } from '../values/json.js'
import type { Draft } from './draft.js'
import { assertUnchanged, remove, replace } from './edits.js'
import { completeFeature, patched, type Feature } from '../features/feature.js'
import { entryFromStored } from '../features/stored-form.js'
import { STORE_ENTRY, type JournalEntry } from '../features/journal.js'

const BOOKKEEPING = ['revision', 'updatedAt', 'createdAt', 'runs', 'release']
const ASSIGNING = ['conditions', 'variants', 'rules', 'assignment'] as const

/** What later renames and removals have made of an entry's feature, and of the names in its old conditions. */
async function since(draft: Draft, entry: JournalEntry) {
  const { journal, control } = draft.source
  let { name, before } = entry
  /** The revision that removed it. Whatever takes its name after that is another feature. */
  let removal: number | undefined
  for (let revision = entry.revision; revision < draft.base.revision;) {
    const page = await journal.entriesAfter(revision, 500)
    control.progress()
    for (const later of page) {
      const from = renamedFrom(later)
      if (from !== undefined) before &&= renameRequired(before, from, later.name)
      if (!entry.after) continue
      if (removal !== undefined) removal = later.reverts === removal ? undefined : removal
      else if (from === name) name = later.name
      else if (later.name === name && !later.after) removal = later.revision
    }
    revision = page.at(-1)?.revision ?? Infinity
  }
  return { name, before, removed: removal !== undefined }
}

/** Undoing a change of other conditions must not undo the steps, or the rollback, of a release with it. */
function keepingPercentage(undone: Feature, current: Feature, { before, after }: JournalEntry): Feature {
  const [was, became, now, next] = [before, after, current, undone].map((it) =>
    percentageOf({ ...(it as Feature), enabled: true }),
  )
  if (!current.release || was !== became || next === now) return undone
  return { ...undone, conditions: withPercentage(undone.conditions, now as number) }
}

/** The feature is back at its step, so its release must not go on saying that it is over. */
function reopened(undone: Feature, { action, after }: JournalEntry): Feature {
  const { release } = undone
  if ((action !== 'rollback' && action !== 'abort') || !release || release.id !== after?.release?.id)
    return undone
  const reason = 'Its rollback was undone, and nothing watches it meanwhile.'
  return { ...undone, release: { ...release, state: 'paused', reason } }
}

/** Puts back the fields and grants that one change touched, and leaves alone what others have changed since. */
export async function revert(
  draft: Draft,
  revision: number,
  seen: number | undefined,
): Promise<Feature | undefined> {
  const { journal, control } = draft.source
  const [stored] = await answered(journal.entriesAfter(revision - 1, 1), control)
  const entry = stored && entryFromStored(stored)
  const change = entry?.revision === revision ? await withAllGrants(journal, entry, control) : undefined
  if (!entry || !change) {
    throw new ToggleError(
      'REVISION_NOT_FOUND',
      `There is no revision ${revision} in the history. It may have been pruned.`,
    )
  }
  if (entry.name === STORE_ENTRY) {
    throw new InvalidInputError(
      'INVALID_INPUT',
      `Revision ${revision} is about the store as a whole, and cannot be undone.`,
    )
  }
  const label = { action: 'revert', reverts: revision } as const
  const { name, before: old, removed } = await since(draft, entry)

  if (old && !entry.after) {
    await draft.assertFree(name)
    return draft.put({ ...label, before: null, after: completeFeature(old), granted: change.revoked })
  }
  const current = removed ? null : await draft.find(name)
  if (!current) throw new FeatureNotFoundError(name, 'It has been removed since: revert that removal first.')
  await assertUnchanged(draft, name, current, seen)
  if (!old) return void (await remove(draft, current, label))

  const was = new Map(Object.entries(entry.before as Feature))
  const became = new Map(Object.entries(entry.after as Feature))
  const touched = (field: string) =>
    !BOOKKEEPING.includes(field) && !sameJson(was.get(field), became.get(field))
  if (
    !sameJson(was.get('release'), became.get('release')) &&
    ![...was.keys(), ...became.keys()].some(touched)
  ) {
    throw new InvalidInputError(
      'INVALID_INPUT',
      `Revision ${revision} changed only the state of a release. To undo it, pause, resume, abort or start the release.`,
    )
  }
  // A field that the change had added goes again.
  const fields = { rules: undefined, offVariant: undefined, assignment: undefined, ...old }
  // If the variants have not changed since, everyone gets the very variant back that they had.
  const exact = ASSIGNING.every((field) => sameJson(current[field], became.get(field)))
  const undone = patched(current, {
    name,
    ...Object.fromEntries(Object.entries(fields).filter(([field]) => touched(field))),
  })
  return replace(
    draft,
    {
      ...label,
      before: current,
      after: reopened(keepingPercentage(undone, current, entry), entry),
      granted: await draft.filterGrants(name, change.revoked, false),
      revoked: await draft.filterGrants(name, change.granted, true),
    },
    exact,
  )
}
