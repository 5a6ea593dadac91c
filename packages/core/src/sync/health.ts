import { StoreError, type ChangesLostError, type ToggleError, type ToggleErrorCode } from '../errors.js'
import type { Replica } from './replica.js'

/** How one store is doing, in this process. */
export interface StoreStatus {
  provider: string
  /** `away`: the last attempt to read it failed or is long overdue, and the last known state holds. */
  state: 'loading' | 'ok' | 'away'
  /** Where the state in memory came from. */
  source: 'none' | 'snapshot' | 'store'
  revision: number
  features: number
  /** When the store last confirmed that state, and how many seconds ago that is. Null if it never has. */
  syncedAt: string | null
  staleSeconds: number | null
  /** Whether notifications are known to arrive. Without them, changes come with the next poll. */
  push: boolean
  error: { code: ToggleErrorCode; message: string } | null
  /** Failed reads since the start. */
  errors: number
  /** Present once the store has been found to have lost changes: the last such finding, and when it was made. */
  lostChanges?: { message: string; revisions: number[]; features: string[]; at: string }
}

/** What the reads of one store have shown. It calls nothing well without one that has succeeded. */
export class Health {
  push = false
  /** Of the last poll. */
  error: ToggleError | undefined
  errors = 0
  /** When the last read that succeeded began: by the wall clock, and by the API's. */
  confirmedAt: number | undefined
  syncedAt: number | undefined
  /** A reload that fails is not made good by a poll that works. */
  private reloadError: ToggleError | undefined
  private lostChanges: StoreStatus['lostChanges']

  constructor(private readonly clock: () => number) {}

  /** Call it as a read begins, since what that finds may be as old. Its result notes success, and says if an outage has ended. */
  reading(full: boolean): () => boolean {
    const [began, syncedAt] = [Date.now(), this.clock()]
    return () => {
      const wasAway = (this.error ?? this.reloadError) !== undefined
      this.error = undefined
      if (full || this.reloadError?.code === 'STORE_LOST') this.reloadError = undefined
      if (began >= (this.confirmedAt ?? 0)) [this.confirmedAt, this.syncedAt] = [began, syncedAt]
      return wasAway && !this.reloadError
    }
  }

  /** `beside`: it was a reload that ran beside the polls. */
  failed(error: ToggleError, beside: boolean): void {
    if (beside) this.reloadError = error
    if (!beside || error.code === 'STORE_LOST') this.error = error
    this.errors++
  }

  lost({ message, revisions, features }: ChangesLostError): void {
    this.lostChanges = { message, revisions, features, at: new Date(this.clock()).toISOString() }
  }

  /** @param patience milliseconds without a confirmation, after which the store counts as away though no read has failed */
  status(provider: string, { source, state }: Replica, patience: number): StoreStatus {
    const { syncedAt, lostChanges } = this
    const age = Date.now() - (this.confirmedAt ?? Infinity)
    const silence = () =>
      new StoreError(
        'STORE_UNAVAILABLE',
        `The store has not confirmed the state for ${Math.round(age / 1000)} s.`,
      )
    const error = this.error ?? this.reloadError ?? (age > patience ? silence() : undefined)
    return {
      provider,
      state: error ? 'away' : source === 'store' ? 'ok' : 'loading',
      source,
      revision: state.position.revision,
      features: state.features.size,
      syncedAt: syncedAt === undefined ? null : new Date(syncedAt).toISOString(),
      staleSeconds: syncedAt === undefined ? null : Math.max(0, this.clock() - syncedAt) / 1000,
      push: this.push,
      error: error ? { code: error.code, message: error.message } : null,
      errors: this.errors,
      ...(lostChanges && { lostChanges }),
    }
  }
}
