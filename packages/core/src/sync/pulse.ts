import type { Timers } from '../runtime/timers.js'

const BEAT_MS = 500
/** A process that has not run for this long was frozen, as a serverless one is between requests. */
const FROZEN_MS = 1000

/**
 * Notices that this process has stood still. Asking how old the state is would not do: a store that hangs makes it
 * old too, and requests must not wait for that. It goes by the wall clock, because a freeze can stop the other one.
 */
export class Pulse {
  private last = Infinity

  /** @param thawed gets the milliseconds that were missed */
  constructor(private readonly thawed: (missed: number) => void) {}

  start(timers: Timers): void {
    this.last = Date.now()
    timers.repeat(
      () => BEAT_MS,
      async () => {
        this.check()
        this.last = Date.now()
      },
    )
  }

  /** For a request, which may run before any timer does. */
  check(): void {
    const missed = Date.now() - this.last
    if (missed <= FROZEN_MS) return
    this.last += missed
    this.thawed(missed)
  }
}
