import type { Entity } from '../context/entity.js'
import type { Feature } from './feature.js'
import type { Grant } from './repository.js'

export type JournalAction =
  | 'add'
  | 'enable'
  | 'disable'
  | 'kill'
  | 'revive'
  | 'update'
  | 'rename'
  | 'remove'
  | 'enableFor'
  | 'disableFor'
  | 'revert'
  | 'import'
  | 'restore'
  | 'accept'
  | 'release'
  | 'step'
  | 'pause'
  | 'resume'
  | 'rollback'
  | 'abort'

/**
 * The name of an entry that is about the store as a whole: it was restored, or accepted as it is. Such an entry reads
 * as the removal of a feature, of a name that none can have, so every store and every release can take it.
 */
export const STORE_ENTRY = ' (store)'

/** How many grants a change touched, and the first hundred of them. */
export interface GrantSummary {
  count: number
  entities: Entity[]
}

/** One change to one feature, as plain JSON. */
export interface JournalEntry {
  /** Counts up from 1 without gaps. */
  revision: number
  /** Random, and `parent` is the id of the entry before: so a reader can tell a restored store from its own. */
  id: string
  parent: string
  /** ISO 8601. */
  at: string
  actor: string | null
  reason: string | null
  action: JournalAction
  /** The feature's name after the change; for a removal, before it. */
  name: string
  /** Null for a creation. */
  before: Feature | null
  /** Null for a removal. */
  after: Feature | null
  granted: GrantSummary
  revoked: GrantSummary
  /** The revision that this change undid. */
  reverts?: number
}

export interface GrantChanges {
  granted: readonly Entity[]
  revoked: readonly Entity[]
}

/** An entry with all the grants that it adds and takes away. A removal lists every grant as revoked. */
export interface Change extends GrantChanges {
  entry: JournalEntry
}

/** Where a store stands. One that was never written is at `{ revision: 0, id: '', fence: 0 }`. */
export interface JournalHead {
  /** Of the last entry, even if that has been pruned. */
  revision: number
  id: string
  /** Counts the commits that had no changes. */
  fence: number
}

export interface CommitControl {
  /** Aborted when the caller has given up. From then on, the commit should not be made. */
  signal: AbortSignal
  /** To call after each step of a large commit: the time limit is on silence, not on size. */
  progress(): void
  /** To call, if it is there, with how many of a commit's changes have been sent so far. It is for a display. */
  sent?: ((changes: number) => void) | undefined
}

/**
 * The optional second interface of a store. Core reads, works out the changes, and commits them on condition
 * that the store has not moved meanwhile; so a store needs no logic of its own beyond that one test.
 */
export interface FeatureJournal {
  /** One small read: every process calls it at each poll. */
  head(): Promise<JournalHead>

  /**
   * All or nothing. Resolves to false, having changed nothing, unless the head still has the `revision` and
   * `id` of `base` and, if there are changes, its `fence`.
   *
   * For each change in turn: a null `after` removes the feature and its grants; an `after` with another name
   * than `before` moves the grants to the new name and frees the old; `after` is saved; `revoked` and
   * `granted` are applied; the entry is appended and becomes the head.
   *
   * Without changes it only adds one to `fence`. That is how a write which found nothing to change still
   * stops an earlier, delayed one from landing after it.
   *
   * Reject with a `StoreError` when nothing was written for sure. Any other error counts as an unknown outcome.
   */
  commit(base: JournalHead, changes: readonly Change[], control: CommitControl): Promise<boolean>

  /** Up to `limit` entries above that revision, oldest first. Fewer is fine, but none only if there is none. */
  entriesAfter(revision: number, limit: number): Promise<JournalEntry[]>
  /** Up to `limit` entries, newest first; only those whose `name` is `name`, and below `before`, where given. */
  history(query: { name?: string; before?: number; limit: number }): Promise<JournalEntry[]>
  /** In pages, all the grants of a change. Asked only where its entry counts more than it lists. */
  changedGrants(revision: number): AsyncIterable<GrantChanges>
  /** Drops entries from the oldest on, up to the first made at or after that time. Resolves to how many. */
  prune(before: string): Promise<number>

  /**
   * Every feature, in pages of some thousands at most. No snapshot is needed: what stays unchanged during the
   * scan must appear, and may do so twice. Core mends the rest from the entries.
   */
  scanFeatures(): AsyncIterable<Feature[]>
  /** Likewise every grant, or those of one feature. */
  scanGrants(name?: string): AsyncIterable<Grant[]>
  /** Those of the entities that hold a grant of the feature. At most 1,000 are asked at a time. */
  heldGrants(name: string, entities: readonly Entity[]): Promise<Entity[]>

  /**
   * Push. Calls `notify` after a commit by any process, and after each (re)connection; `connected` says whether
   * notifications can arrive. Never throws, reconnects by itself, and keeps no process alive. Returns the
   * function that ends it.
   */
  subscribe?(listener: { notify(): void; connected(up: boolean): void }): () => void | Promise<void>
}
