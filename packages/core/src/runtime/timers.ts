import { StoreError } from '../errors.js'
import type { CommitControl } from '../features/journal.js'

/** A longer delay overflows, and fires at once. */
const LONGEST_DELAY = 2 ** 31 - 1
const LATE_MS = 250

function startTimer(callback: () => void, ms: number, keepAlive: boolean): () => void {
  const timer = setTimeout(callback, Math.min(ms, LONGEST_DELAY))
  if (!keepAlive) (timer as { unref?: () => void }).unref?.()
  return () => clearTimeout(timer)
}

export function closedError(): StoreError {
  return new StoreError('STORE_CLOSED', 'The toggle API has been closed. Create a new one.')
}

/** Every timer of one owner, so that closing it leaves none. */
export class Timers {
  private readonly stops = new Set<() => void>()
  private closed = false

  constructor(readonly timeout: number) {}

  /** Runs `task` again and again in the background, `delay()` after each end. The task must not reject. */
  repeat(delay: () => number, task: () => Promise<void>): void {
    this.later(delay(), () => void task().then(() => this.repeat(delay, task)))
  }

  /** Returns the function that calls it off. */
  later(ms: number, task: () => void): (() => void) | undefined {
    if (this.closed || ms === Infinity) return undefined
    const stop = startTimer(
      () => {
        this.stops.delete(stop)
        task()
      },
      ms,
      false,
    )
    this.stops.add(stop)
    return () => {
      this.stops.delete(stop)
      stop()
    }
  }

  /**
   * Rejects, and aborts the signal, once `work` has gone `timeout` without calling `progress`. Work that a caller
   * awaits keeps the process alive until then; background work does not.
   */
  limit<T>(
    work: (control: CommitControl) => Promise<T>,
    { background = false, spent = 0 }: { background?: boolean; spent?: number } = {},
  ): Promise<T> {
    if (this.closed) return Promise.reject(closedError())
    return new Promise<T>((resolve, reject) => {
      const controller = new AbortController()
      const end = () => {
        stopTimer()
        this.stops.delete(close)
      }
      const fail = (error: StoreError) => {
        end()
        controller.abort(error)
        reject(error)
      }
      const close = () => fail(closedError())
      const expire = () =>
        fail(new StoreError('STORE_UNAVAILABLE', `The store did not answer within ${this.timeout / 1000} s.`))
      const wait = (ms: number, forgiving: boolean) => {
        const due = Date.now() + ms
        // A timer that is late shows that this process was frozen or busy, and has not heard what the store said.
        const ring = () => (forgiving && Date.now() - due > LATE_MS ? wait(this.timeout, false) : expire())
        stopTimer = startTimer(ring, ms, !background)
      }
      const progress = () => {
        stopTimer()
        if (this.stops.has(close)) wait(this.timeout, true)
      }
      let stopTimer = () => {}
      if (spent >= this.timeout) return expire()
      wait(this.timeout - spent, true)
      this.stops.add(close)
      void (async () => work({ signal: controller.signal, progress }))().then(resolve, reject).finally(end)
    })
  }

  close(): void {
    this.closed = true
    for (const stop of this.stops) stop()
    this.stops.clear()
  }
}
