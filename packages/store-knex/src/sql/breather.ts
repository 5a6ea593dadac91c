import { setImmediate } from 'node:timers/promises'

const BUSY_MS = 8

/** A synchronous driver never returns to the event loop by itself. This does, every few milliseconds. */
export class Breather {
  #last = performance.now()

  async breathe(): Promise<void> {
    if (performance.now() - this.#last < BUSY_MS) return
    await setImmediate()
    this.#last = performance.now()
  }
}
