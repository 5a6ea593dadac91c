import type { ToggleContext } from '../context/context.js'
import type { ToggleError } from '../errors.js'
import type { JournalAction, JournalEntry } from '../features/journal.js'

/** A stored feature has changed, and checks in this process already follow. */
export interface ChangeEvent {
  provider: string
  /** Undefined when a reload changed too many to tell one by one. */
  name: string | undefined
  /** `reload`: found by reading the whole store, so without an entry. `window`: one of its dates has come. */
  action: JournalAction | 'reload' | 'window'
  revision: number
  entry?: JournalEntry
}

/** One check was answered. */
export interface EvaluationEvent {
  name: string
  active: boolean
  /** Undefined when no provider defines the name. */
  provider: string | undefined
  variant: string | undefined
  context: ToggleContext
}

export interface ToggleEvents {
  change: ChangeEvent
  error: ToggleError
  evaluation: EvaluationEvent
}
