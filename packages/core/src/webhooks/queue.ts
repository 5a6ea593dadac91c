// The journal, read as a queue.
import type { CommitControl, FeatureJournal, JournalEntry } from '../features/journal.js'
import { entryFromStored } from '../features/stored-form.js'
import { answered } from '../journal/answered.js'
import type { Position } from '../sync/store-state.js'
import type { Cursor } from './bookmark.js'

const LISTED_ENTRIES = 10
const TRAIL = 50
const PAGE = 200
/** How far the clocks of two writers may be apart. */
const SKEW_MS = 300_000

/** What one message tells. */
export type News =
  /** The first few of `count` entries of one commit, and the last. */
  | { kind: 'changes'; entries: [JournalEntry, ...JournalEntry[]]; count: number; to: JournalEntry }
  /** Entries that were pruned before they could be posted. */
  | { kind: 'gap'; from: Position; to: Position }

/** The entries of a commit have the id of the first, with a number after it. */
export const commitOf = ({ id }: Position): string => id.replace(/-\d+$/, '')

export function advanced({ id, at, trail }: Cursor, to: Position & { at?: string }, now: number): Cursor {
  return {
    revision: to.revision,
    id: to.id,
    at: Math.min(now, Date.parse(to.at ?? '') || at),
    trail: [id, ...trail].slice(0, TRAIL),
  }
}

export class Queue {
  constructor(
    private readonly journal: FeatureJournal,
    private readonly control: CommitControl,
  ) {}

  /** What follows the cursor, which is not at the head. Undefined if the journal has lost the cursor's entry. */
  async next(cursor: Position, head: Position, wholeCommit: boolean): Promise<News | undefined> {
    if (cursor.revision >= head.revision) return undefined
    const [first] = await this.after(cursor.revision, 1)
    if (first?.revision !== cursor.revision + 1) {
      return {
        kind: 'gap',
        from: cursor,
        to: first ? { revision: first.revision - 1, id: first.parent } : head,
      }
    }
    if (first.parent !== cursor.id) return undefined
    const to = wholeCommit ? await this.endOf(first, head) : first
    const count = to.revision - cursor.revision
    const others = count > 1 ? await this.after(first.revision, Math.min(count, LISTED_ENTRIES) - 1) : []
    return { kind: 'changes', entries: [first, ...others], count, to }
  }

  /**
   * Where to go on in a store that has gone back to an earlier state: after the last entry that is known to be sent, or
   * that is too old to have been made since. In doubt, an entry is sent again.
   */
  async rejoin(cursor: Cursor, head: Position): Promise<Cursor> {
    let { revision, id } = head
    while (revision > 0) {
      const page = await answered(this.journal.history({ before: revision + 1, limit: PAGE }), this.control)
      const sent = page.findIndex(
        (it) => cursor.trail.includes(it.id) || Date.parse(it.at) < cursor.at - SKEW_MS,
      )
      const unsent = (sent < 0 ? page : page.slice(0, sent)).at(-1)
      if (unsent) [revision, id] = [unsent.revision - 1, unsent.parent]
      if (sent >= 0 || !unsent) break
    }
    return { ...cursor, revision, id }
  }

  /** By halving, so that an import of any size takes a few reads. */
  private async endOf(first: JournalEntry, head: Position): Promise<JournalEntry> {
    let [last, beyond] = [first, head.revision + 1]
    // Most commits have one entry, so the next is tried first.
    for (let probe = first.revision + 1; probe < beyond; probe = Math.ceil((last.revision + beyond) / 2)) {
      const [entry] = await this.after(probe - 1, 1)
      if (entry?.revision === probe && commitOf(entry) === commitOf(first)) last = entry
      else beyond = probe
    }
    return last
  }

  private async after(revision: number, limit: number): Promise<JournalEntry[]> {
    return (await answered(this.journal.entriesAfter(revision, limit), this.control)).map(entryFromStored)
  }
}
