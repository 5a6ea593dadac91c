import type { ToggleErrorCode } from '../errors.js'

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
