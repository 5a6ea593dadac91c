import type { Change, FeatureJournal, GrantChanges, JournalEntry, JournalHead } from '../features/journal.js'
import { cloneJson } from '../values/json.js'
import { headAfter, NEVER_WRITTEN } from './changes.js'

type Subscriber = Parameters<NonNullable<FeatureJournal['subscribe']>>[0]

/** The half of a journal that keeps entries, in this process's memory. */
export class MemoryLog {
  protected current: JournalHead = NEVER_WRITTEN
  private changes: Change[] = []
  private readonly subscribers = new Set<Subscriber>()

  async head(): Promise<JournalHead> {
    return { ...this.current }
  }

  async entriesAfter(revision: number, limit: number): Promise<JournalEntry[]> {
    const start = Math.max(0, this.indexOf(revision + 1))
    return this.changes.slice(start, start + limit).map(({ entry }) => cloneJson(entry))
  }

  async history({ name, before, limit }: Parameters<FeatureJournal['history']>[0]): Promise<JournalEntry[]> {
    const found: JournalEntry[] = []
    const end = Math.min(this.changes.length, this.indexOf(before ?? Infinity))
    for (let index = end - 1; index >= 0 && found.length < limit; index--) {
      const { entry } = this.changes[index] as Change
      if (name === undefined || entry.name === name) found.push(cloneJson(entry))
    }
    return found
  }

  async *changedGrants(revision: number): AsyncIterable<GrantChanges> {
    const change = this.changes[this.indexOf(revision)]
    if (change) yield { granted: change.granted, revoked: change.revoked }
  }

  async prune(before: string): Promise<number> {
    const kept = this.changes.findIndex(({ entry }) => entry.at >= before)
    const count = kept < 0 ? this.changes.length : kept
    this.changes = this.changes.slice(count)
    return count
  }

  subscribe(subscriber: Subscriber): () => void {
    this.subscribers.add(subscriber)
    subscriber.connected(true)
    return () => void this.subscribers.delete(subscriber)
  }

  protected append(changes: readonly Change[]): void {
    for (const change of changes) this.changes.push({ ...change, entry: cloneJson(change.entry) })
    this.current = headAfter(this.current, changes)
    if (changes.length > 0) for (const subscriber of this.subscribers) subscriber.notify()
  }

  private indexOf(revision: number): number {
    return revision - (this.current.revision - this.changes.length + 1)
  }
}
