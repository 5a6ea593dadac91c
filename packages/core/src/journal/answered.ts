import type { CommitControl } from '../features/journal.js'

/** Awaits one call of a store. Its answer ends a silence, however long it had to queue, so the time limit starts anew. */
export async function answered<T>(call: Promise<T>, control: CommitControl): Promise<T> {
  const answer = await call
  // A caller who has given up makes no further call.
  control.signal.throwIfAborted()
  control.progress()
  return answer
}
