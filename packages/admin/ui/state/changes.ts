import type { JournalEntry } from '@togglery/core'
import type { FeatureView } from '../../src/api/shapes.js'
import { carryStep, percentageOf, releasedAt } from '../release/percentage.js'
import { isMoving } from '../release/states.js'
import { t } from '../words/translate.js'
import { api, ApiError, featureApi, isConflict } from './api.js'
import { cell } from './cell.js'
import { same } from './drafts.js'
import { reload } from './live.js'
import { featureLink, replaceRoute, route } from './route.js'

export interface Toast {
  text?: string
  error?: unknown
  undo?: () => Promise<unknown>
}

export const toast = cell<Toast | undefined>(undefined)

export const showError = (error: unknown) => toast.set({ error })

export async function revert({ revision, name, after }: JournalEntry): Promise<void> {
  const feature = await api<FeatureView | undefined>('POST', `history/${revision}/revert`).finally(reload)
  toast.set({ text: t('done.undone', { name: feature?.name ?? name }) })
  // Undoing a rename or a creation takes away the page that one is on.
  const { page, params } = route.get()
  const shown = page === 'feature' && (params.name === name || feature?.seed === after?.seed)
  if (shown && feature?.name !== params.name)
    replaceRoute(feature ? featureLink(feature.name, params.tab) : '#/')
}

/** Finds our own change in the history: by now, it need not be the latest. */
async function undo(name: string, written: FeatureView | undefined, before: FeatureView | undefined) {
  const { history } = await featureApi<{ history: JournalEntry[] }>('GET', name, '/history')
  const entry = history.find((known) =>
    written
      ? known.after?.revision === written.revision
      : !known.after && known.before?.revision === before?.revision,
  )
  if (!entry) throw new ApiError('REVISION_NOT_FOUND')
  await revert(entry)
}

/** Awaits a write, reloads the page's data, and says what was done, with a way back. */
export async function change<Written extends FeatureView | undefined>(
  before: FeatureView | undefined,
  write: Promise<Written>,
  text: string,
): Promise<Written> {
  const written = await write.finally(reload)
  const name = written?.name ?? before?.name ?? ''
  const changed = written?.revision !== before?.revision
  // An undo that may move a release's percentage is left to the history, which warns of that.
  const isSafe = !written || !isMoving(written) || same(before?.conditions, written.conditions)
  toast.set(
    changed
      ? { text, undo: isSafe ? () => undo(name, written, before) : undefined }
      : { text: t('done.nothing') },
  )
  return written
}

const MOST_TRIES = 4

/** Whether its release is all that has changed it. */
function hasOnlyStepped(before: FeatureView, after: FeatureView): boolean {
  const { release, revision, updatedAt, state, enabled } = after
  const conditions = carryStep(before.conditions, percentageOf(before.conditions), releasedAt(after))
  return (
    !same(before.release, release) &&
    same({ ...before, conditions, release, revision, updatedAt, state, enabled }, after)
  )
}

/** Sends a write with `If-Match` again where a release has taken a step that the page has not heard of yet. */
export async function pastSteps<Written>(
  feature: FeatureView,
  write: (current: FeatureView) => Promise<Written>,
  tries = MOST_TRIES,
): Promise<Written> {
  try {
    return await write(feature)
  } catch (error) {
    if (!isConflict(error) || !feature.release || tries === 1) throw error
    const current = await featureApi<FeatureView>('GET', feature.name)
    if (!hasOnlyStepped(feature, current)) throw error
    return pastSteps(current, write, tries - 1)
  }
}
