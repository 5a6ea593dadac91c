import { asStoreError, ConflictError, InvalidInputError, StoreError, ToggleError } from '../errors.js'
import { Draft } from './draft.js'
import type { Change, CommitControl, JournalEntry, JournalHead } from '../features/journal.js'
import { notice, planRestore } from './recovery.js'
import { verifyRequires } from './verify-requires.js'
import { answered } from '../journal/answered.js'
import { toChanges, type Edit } from '../journal/changes.js'
import { backOff, tryCommit, unknownOutcome } from '../journal/commit.js'
import type { FeatureStore } from '../sync/feature-store.js'
import type { StoreState } from '../sync/store-state.js'
import { blanksOf } from '../rules/blanks.js'
import { sameJson } from '../values/json.js'
import { show } from '../values/show.js'
import { storeLost } from '../sync/replica.js'
import { isLarge } from '../sync/read-store.js'
import { closedError } from '../runtime/timers.js'

const MOST_ATTEMPTS = 200
const PRUNE_EVERY_MS = 3_600_000

type Author = Pick<JournalEntry, 'actor' | 'reason'>

export interface WriteMode {
  /** The edits are checked and dropped. */
  dryRun?: boolean
  /** It is a kill, which must not fail because the store has been replaced. */
  urgent?: boolean
  /** Hears how many of the changes the store has been sent. */
  sent?(done: number, total: number): void
}

/** Sends a store's journal on to others, and must know of the writes for that. */
export interface Outbox {
  /** Before a commit, so that there is a starting point which lies before it. Brief, and never rejects. */
  committing(base: JournalHead): Promise<void>
  committed(): void
  /** When the oldest entry that has yet to be sent was made. */
  oldestUnsent(): Promise<string | undefined>
  /** After the last write, while the store is still open. Brief, and never rejects. */
  close(): Promise<void>
}

/** One write on its way. */
interface Attempt<T> {
  author: Author
  control: CommitControl
  /** While the store may or may not have taken a commit. */
  committing: boolean
  /** Once it has taken the one that was asked for. Nothing that fails afterwards can fail the write. */
  stored?: { result: T; changes: readonly Change[] }
}

/** Makes a store's writes, one at a time: catch up, plan, commit if the store has not moved, else start again. */
export class Writer {
  outbox: Outbox | undefined

  private last: Promise<unknown> = Promise.resolve()
  private answeredAt = 0
  private prunedAt = -Infinity
  private closed = false

  constructor(readonly store: FeatureStore) {}

  /** `plan` may run several times. */
  write<T>(author: Author, plan: (draft: Draft) => Promise<T>, mode: WriteMode = {}): Promise<T> {
    return this.enqueue<T>(author, mode, (attempt) => this.run(attempt, plan, mode))
  }

  /** Ends `STORE_LOST`, here and in every other process. */
  recover(author: Author, how: 'restore' | 'accept'): Promise<void> {
    return this.enqueue<void>(author, {}, async (attempt) => {
      const { replica } = this.store
      for (let tries = 0; tries < MOST_ATTEMPTS; await backOff(tries++)) {
        const joins = await this.catchUp(attempt)
        if (joins && how === 'restore') throw nothingToRestore()
        const base = await answered(this.store.journal.head(), attempt.control)
        const changes = await (how === 'restore'
          ? this.restore(attempt, base)
          : this.commit(attempt, base, [notice(how, replica.state)]))
        if (!changes) continue
        attempt.stored = { result: undefined, changes }
        return this.store.load()
      }
      throw overtaken()
    })
  }

  private enqueue<T>(
    author: Author,
    { dryRun }: WriteMode,
    run: (attempt: Attempt<T>) => Promise<T>,
  ): Promise<T> {
    if (this.closed) return Promise.reject(closedError())
    if (this.store.repository.readOnly && !dryRun) {
      const message =
        'This store is read-only. Change the feature where it is kept, or import it into a store of your own.'
      return Promise.reject(new StoreError('STORE_READ_ONLY', message))
    }
    const queuedAt = performance.now()
    const write = this.last.then(async () => {
      let attempt: Attempt<T> | undefined
      // Waiting behind writes that the store answers costs no patience; waiting behind one that hangs does.
      const spent = performance.now() - Math.max(queuedAt, this.answeredAt)
      const work = async (control: CommitControl) => {
        this.store.startSoon()
        await answered(this.store.open(), control)
        return run((attempt = { author, control, committing: false }))
      }
      try {
        const result = await this.store.timers.limit(work, { spent })
        this.answeredAt = performance.now()
        return result
      } catch (error) {
        if (attempt?.stored) {
          this.store.replica.apply(attempt.stored.changes)
          this.store.reloadSoon()
          return attempt.stored.result
        }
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
    await this.outbox?.close()
  }

  private async run<T>(attempt: Attempt<T>, plan: (draft: Draft) => Promise<T>, mode: WriteMode): Promise<T> {
    const { repository, journal, replica } = this.store
    const { control } = attempt
    for (let tries = 0; tries < MOST_ATTEMPTS; await backOff(tries++)) {
      control.signal.throwIfAborted()
      const base = await this.baseFor(attempt, mode)
      if (!base) continue
      const source = { repository, journal, state: replica.state, control, loss: replica.loss }
      const draft = new Draft(source, base, this.now())
      let result: T
      try {
        result = await plan(draft)
        await verifyRequires(draft, this.others())
      } catch (error) {
        if (!(error instanceof ToggleError) || error instanceof StoreError) throw error
        // A refusal counts only if all that it was based on stood at one revision.
        if (draft.commitsRefusal) {
          const author = {
            actor: null,
            reason: 'The store had given its revision out twice, so it gets a new one.',
          }
          const changes = await this.commit({ ...attempt, author }, base, draft.edits)
          if (!changes) continue
          replica.apply(changes)
        } else if ((await answered(journal.head(), control)).id !== base.id) continue
        throw error
      }
      const changes = mode.dryRun ? [] : await this.commit(attempt, base, draft.edits, draft.at, mode.sent)
      if (!changes) continue
      attempt.stored = { result, changes }
      this.warnOfBlanks(draft)
      if (mode.dryRun) return result
      // Applying a large commit in one go would stall requests. If it cannot be read back in slices, it is after all.
      if (!isLarge(changes)) replica.apply(changes)
      this.store.wrote()
      if (isLarge(changes) || draft.leavesCopyBehind) await replica.awaitReload(control)
      this.pruneIfDue()
      return result
    }
    throw overtaken()
  }

  /** The head, or undefined while the store is empty or another one. */
  private async catchUp({ control }: Attempt<unknown>): Promise<JournalHead | undefined> {
    const { replica } = this.store
    try {
      return await replica.catchUp(control)
    } catch (error) {
      if (replica.stranger && error instanceof StoreError && error.code === 'STORE_LOST') return undefined
      throw error
    }
  }

  /** The head to build on; undefined after putting the last known state back into a store that had lost it. */
  private async baseFor(
    attempt: Attempt<unknown>,
    { dryRun, urgent }: WriteMode,
  ): Promise<JournalHead | undefined> {
    const { journal, replica } = this.store
    const head = await this.catchUp(attempt)
    if (head) return head
    const base = await answered(journal.head(), attempt.control)
    if (base.id !== replica.stranger?.id) return undefined
    // An empty store has nothing to lose. Whether one that has been written is meant is for a person to say.
    if (dryRun || (base.revision > 0 && !urgent)) throw storeLost(base)
    await this.restore(attempt, base)
    return undefined
  }

  private async restore(attempt: Attempt<unknown>, base: JournalHead): Promise<Change[] | undefined> {
    const { journal, replica, services } = this.store
    const { state } = replica
    const changes = await this.commit(attempt, base, await planRestore(journal, state, attempt.control))
    if (changes) {
      services.reporter.warn(
        `The store had lost its data, and was restored from memory. Features: ${state.features.size}.`,
      )
    }
    return changes
  }

  /** Undefined when another write came first. */
  private async commit(
    attempt: Attempt<unknown>,
    base: JournalHead,
    edits: readonly Edit[],
    at = this.now(),
    sent?: WriteMode['sent'],
  ): Promise<Change[] | undefined> {
    const { control, author } = attempt
    const changes = toChanges(base, edits, { at, ...author })
    if (this.outbox) await this.outbox.committing(base)
    control.signal.throwIfAborted()
    if (edits.length > 1) control.progress()
    attempt.committing = true
    const committed = await tryCommit(this.store.journal, base, changes, {
      ...control,
      sent: sent && ((done) => sent(done, changes.length)),
    })
    control.progress()
    attempt.committing = false
    if (committed && changes.length > 0) this.outbox?.committed()
    return committed ? changes : undefined
  }

  private warnOfBlanks({ edits }: Draft): void {
    for (const { before, after } of edits) {
      if (!after || (sameJson(before?.conditions, after.conditions) && sameJson(before?.rules, after.rules)))
        continue
      for (const blank of blanksOf(after.conditions, after.rules))
        this.store.services.reporter.warn(
          `In the feature ${show(after.name)}, ${blank}. Remove it, unless that is meant.`,
        )
    }
  }

  private pruneIfDue(): void {
    const { settings, clock, reporter } = this.store.services
    if (settings.historyRetention === Infinity || clock() - this.prunedAt < PRUNE_EVERY_MS) return
    if (this.store.repository.inTransaction) return
    this.prunedAt = clock()
    const before = new Date(Math.max(0, clock() - settings.historyRetention)).toISOString()
    const prune = async () => {
      const unsent = this.outbox && (await this.outbox.oldestUnsent())
      await this.store.journal.prune(unsent !== undefined && unsent < before ? unsent : before)
    }
    this.store.timers
      .limit(prune, { background: true })
      .catch((error: unknown) => this.closed || reporter.error(asStoreError(error), 'prune'))
  }

  private others(): StoreState[] {
    return this.store.services.stores().flatMap((store) => (store === this.store ? [] : store.replica.state))
  }

  private now(): string {
    return new Date(this.store.services.clock()).toISOString()
  }
}

function overtaken(): ConflictError {
  return new ConflictError(
    'REVISION_CONFLICT',
    `Other writes came first ${MOST_ATTEMPTS} times over. Try again.`,
  )
}

function nothingToRestore(): InvalidInputError {
  return new InvalidInputError(
    'INVALID_INPUT',
    'There is nothing to restore: this process knows no other state than the one in the store. Restore from a process that was running before the loss, or from its snapshot.',
  )
}
