import { messageOf, StoreError, ToggleError } from '../errors.js'
import type { Change, CommitControl, FeatureJournal, JournalHead } from '../features/journal.js'

export function unknownOutcome(cause: unknown): StoreError {
  return new StoreError(
    'WRITE_OUTCOME_UNKNOWN',
    `The write may or may not be stored (${messageOf(cause)}). Look at the history, or write again.`,
    { cause },
  )
}

/** Whether the journal holds these very changes. */
async function landed(journal: FeatureJournal, changes: readonly Change[]): Promise<boolean> {
  const first = changes[0]?.entry
  if (!first) return false
  const [found] = await journal.entriesAfter(first.revision - 1, 1)
  return found?.id === first.id
}

/** Commits once. False means that another write came first, and that none of this one is stored. */
export async function tryCommit(
  journal: FeatureJournal,
  base: JournalHead,
  changes: readonly Change[],
  control: CommitControl,
): Promise<boolean> {
  try {
    // A client that sends a command again after a lost reply conflicts with its own first try.
    if (await journal.commit(base, changes, control)) return true
  } catch (error) {
    if (error instanceof ToggleError) throw error
    if (await landed(journal, changes).catch(() => false)) return true
    throw unknownOutcome(error)
  }
  control.progress()
  return landed(journal, changes).catch((error: unknown) => Promise.reject(unknownOutcome(error)))
}

/** A random, growing wait, so that writers who collided do not collide again. */
export function backOff(attempt: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, Math.random() * Math.min(2 ** attempt * 2, 100)))
}
