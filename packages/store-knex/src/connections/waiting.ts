/** Rejects as soon as the signal aborts. What the promise gives after that goes to `late`. */
export function unlessAborted<T>(
  promise: Promise<T>,
  signal: AbortSignal,
  late: (value: T) => unknown,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason as Error)
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort)
    promise
      .finally(() => signal.removeEventListener('abort', abort))
      .then((value) => (signal.aborted ? void late(value) : resolve(value)), reject)
  })
}

/** Lets one caller in at a time, in the order of their coming. */
export class Turns {
  #last: Promise<void> = Promise.resolve()

  /** Resolves to the function that ends the turn. */
  take(signal: AbortSignal): Promise<() => void> {
    const before = this.#last
    let end = () => {}
    this.#last = new Promise((resolve) => (end = resolve))
    return unlessAborted(before, signal, end).then(() => end)
  }
}

/** The database has not answered in time. */
export class Silence extends Error {
  constructor(ms: number) {
    super(`no answer for ${Number((ms / 1000).toFixed(2))} seconds`)
  }
}
