import { renamedFrom } from './changes.js'
import type { CommitControl, FeatureJournal, JournalEntry } from '../features/journal.js'
import { entryFromStored } from '../features/stored-form.js'

export interface HistoryOptions {
  /** Only changes below this revision: the last one of the page before. */
  before?: number
  /** Default: all. */
  limit?: number
}

const PAGE = 200

/** Newest first. A feature is followed back through its renames, and past a removal of the same name. */
export async function readHistory(
  journal: FeatureJournal,
  feature: string | undefined,
  { before = Infinity, limit = Infinity }: HistoryOptions,
  control: CommitControl,
): Promise<JournalEntry[]> {
  const found: JournalEntry[] = []
  let name = feature
  // What a feature was called further back is known only by walking there.
  let cursor = feature === undefined && before !== Infinity ? before : undefined
  let created = false
  while (found.length < limit) {
    const wanted = feature === undefined || before === Infinity ? limit - found.length : PAGE
    const page = await journal.history({ name, before: cursor, limit: Math.min(PAGE, wanted) })
    if (page.length === 0) break
    control.progress()
    for (const entry of page) {
      // Whatever had this name before the creation, and was not removed, lives on under another.
      if (created && entry.after) return found
      if (entry.revision < before && found.length < limit) found.push(entryFromStored(entry))
      cursor = entry.revision
      if (feature === undefined) continue
      created = !entry.before
      name = renamedFrom(entry) ?? name
      if (name !== entry.name) break
    }
  }
  return found
}
