import { asStoreError, ConflictError, StoreError, ToggleError } from '../errors.js'
import { Draft } from './draft.js'
import type { CommitControl, JournalEntry, JournalHead } from '../features/journal.js'
import { verifyRequires } from './verify-requires.js'
import { toChanges, type Edit } from '../journal/changes.js'
import { backOff, tryCommit, unknownOutcome } from '../journal/commit.js'
import type { FeatureStore } from '../sync/feature-store.js'
import type { StoreState } from '../sync/store-state.js'
import { isLarge } from '../sync/read-store.js'
import { closedError } from '../runtime/timers.js'

const MOST_ATTEMPTS = 200
const PRUNE_EVERY_MS = 3_600_000

type Author = Pick<JournalEntry, 'actor' | 'reason'>

/** One write on its way. */
interface Attempt {
  author: Author
  control: CommitControl
  committing: boolean
}

/** Makes a store's writes, one at a time: catch up, plan, commit if the store has not moved, else start again. */
export class Writer {
  private last: Promise<unknown> = Promise.resolve()
  private answeredAt = 0
  private prunedAt = -Infinity
  private closed = false

  constructor(readonly store: FeatureStore) {}

  /** `plan` may run several times. With `dryRun` its edits are checked and dropped. */
  write<T>(author: Author, plan: (draft: Draft) => Promise<T>, dryRun = false): Promise<T> {
    if (this.closed) return Promise.reject(closedError())
    if (this.store.repository.readOnly && !dryRun) {
      const message =
        'This store is read-only. Change the feature where it is kept, or import it into a store of your own.'
      return Promise.reject(new StoreError('STORE_READ_ONLY', message))
    }
    const queuedAt = performance.now()
    const write = this.last.then(async () => {
      let attempt: Attempt | undefined
      // Waiting behind writes that the store answers costs no patience; waiting behind one that hangs does.
      const spent = performance.now() - Math.max(queuedAt, this.answeredAt)
      const work = (control: CommitControl) =>
        this.run((attempt = { author, control, committing: false }), plan, dryRun)
      try {
        const result = await this.store.timers.limit(work, { spent })
        this.answeredAt = performance.now()
        return result
      } catch (error) {
        if (error instanceof ToggleError && !(error instanceof StoreError))
          this.answeredAt = performance.now()
        if (attempt?.committing) this.store.doubtLastWrite()
        if (attempt?.committing && attempt.control.signal.aborted) throw unknownOutcome(error)
        throw asStoreError(error)
      }
    })
    this.last = write.catch(() => {})
    return write
  }

  /** Lets the writes that were asked for end, and refuses any more. */
  async close(): Promise<void> {
    this.closed = true
    await this.last
  }

  private async run<T>(attempt: Attempt, plan: (draft: Draft) => Promise<T>, dryRun: boolean): Promise<T> {
    const { repository, journal, replica } = this.store
    const { control } = attempt
    this.store.startSoon()
    await this.store.open()
    for (let tries = 0; tries < MOST_ATTEMPTS; await backOff(tries++)) {
      control.signal.throwIfAborted()
      const base = await this.catchUp(attempt, dryRun)
      if (!base) continue
      const draft = new Draft({ repository, journal, state: replica.state, control }, base, this.now())
      let result: T
      try {
        result = await plan(draft)
        await verifyRequires(draft, this.others())
      } catch (error) {
        // A refusal counts only if all that it was based on stood at one revision.
        if (
          error instanceof ToggleError &&
          !(error instanceof StoreError) &&
          (await journal.head()).id !== base.id
        )
          continue
        throw error
      }
      if (dryRun) return result
      if (!(await this.commit(attempt, base, draft.edits, draft.at))) continue
      if (draft.leavesCopyBehind) await replica.awaitReload(control)
      this.pruneIfDue()
      return result
    }
    throw new ConflictError(
      'REVISION_CONFLICT',
      `Other writes came first ${MOST_ATTEMPTS} times over. Try again.`,
    )
  }

  /** The head to build on; undefined after putting the last known state back into a store that had lost it. */
  private async catchUp(attempt: Attempt, dryRun: boolean): Promise<JournalHead | undefined> {
    const { journal, replica } = this.store
    try {
      return await replica.catchUp(attempt.control)
    } catch (error) {
      if (dryRun || !(error instanceof ToggleError) || error.code !== 'STORE_LOST') throw error
    }
    // Writing one feature into the empty store would switch all the others off, in every process.
    const base = await journal.head()
    if (base.revision > 0) return undefined
    const edits = [...replica.state.features.values()].map(({ feature, grants }): Edit => ({
      action: 'restore',
      before: null,
      after: feature,
      granted: [...(grants ?? [])],
    }))
    if (edits.length === 0) {
      replica.state.position = base
    } else if (await this.commit(attempt, base, edits, this.now())) {
      this.store.services.reporter.warn(
        `The store had lost its data, and was restored from memory. Features: ${edits.length}.`,
      )
    }
    return undefined
  }

  private async commit(
    attempt: Attempt,
    base: JournalHead,
    edits: readonly Edit[],
    at: string,
  ): Promise<boolean> {
    const { control, author } = attempt
    const { journal, replica } = this.store
    const changes = toChanges(base, edits, { at, ...author })
    control.signal.throwIfAborted()
    if (edits.length > 1) control.progress()
    attempt.committing = true
    const committed = await tryCommit(journal, base, changes, control)
    control.progress()
    // Applying a large commit in one go would stall requests. If it cannot be read back in slices, it is applied after all.
    if (committed && isLarge(changes)) await replica.awaitReload(control).catch(() => {})
    if (committed) replica.apply(changes)
    attempt.committing = false
    return committed
  }

  private pruneIfDue(): void {
    const { settings, clock, reporter } = this.store.services
    if (settings.historyRetention === Infinity || clock() - this.prunedAt < PRUNE_EVERY_MS) return
    if (this.store.repository.inTransaction) return
    this.prunedAt = clock()
    const before = new Date(Math.max(0, clock() - settings.historyRetention)).toISOString()
    this.store.timers
      .limit(() => this.store.journal.prune(before), { background: true })
      .catch((error: unknown) => this.closed || reporter.error(asStoreError(error), 'prune'))
  }

  private others(): StoreState[] {
    return this.store.services.stores().flatMap((store) => (store === this.store ? [] : store.replica.state))
  }

  private now(): string {
    return new Date(this.store.services.clock()).toISOString()
  }
}
