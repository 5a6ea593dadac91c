import type { Redis } from 'ioredis'
import type { Dialer } from './dialer.js'

/** In milliseconds. */
export interface Patience {
  /** Silence after which a waiting call is told to try elsewhere. */
  doubt: number
  /** Silence after which the line is closed. */
  giveUp: number
  /** How long it stays open with nothing to do. */
  idle: number
}

interface Call {
  doubt(): void
  fail(error: Error): void
}

/** One socket of the store's own. It keeps no process alive, never reconnects, and ends when it falls silent. */
export class Line {
  readonly redis: Redis
  /** Whether it has ever been connected. */
  opened = false
  private readonly place: string
  private readonly ready: Promise<void>
  private readonly calls = new Set<Call>()
  private timer: NodeJS.Timeout | undefined
  private heardAt = 0
  private doubted = false
  private retired = false
  private closed = false

  constructor(
    private readonly dialer: Dialer,
    private readonly patience: () => Patience,
    private readonly onClose: () => void,
  ) {
    this.place = dialer.place
    const redis = (this.redis = dialer.dial(patience().giveUp))
    const heard = () => {
      this.heardAt = performance.now()
      if (!this.doubted) return
      this.doubted = false
      this.watch()
    }
    redis.on('error', (error: Error) => this.fail(error))
    redis.on('end', () => this.fail(new Error('the connection was closed.')))
    redis.on('connect', () => {
      redis.stream.unref().on('data', heard)
      heard()
    })
    // A failure arrives as an event, which has the cause.
    this.ready = new Promise((resolve) => redis.once('ready', resolve))
    redis.connect().catch(() => {})
  }

  /** Whether new calls should take it. */
  get usable(): boolean {
    if (this.place !== this.dialer.place) this.retire()
    return !this.closed && !this.retired && !this.doubted
  }

  /** Calls `command` once the line is connected. `doubt` is called if the answer is overdue. */
  run<T>(command: (redis: Redis) => Promise<T>, doubt = () => {}): Promise<T> {
    if (this.closed) return Promise.reject(new Error('the connection was closed.'))
    return new Promise<T>((resolve, fail) => {
      const call = { doubt, fail }
      if (this.calls.add(call).size === 1) {
        this.heardAt = performance.now()
        this.watch()
      }
      void this.ready
        .then(() => {
          this.opened = true
          return command(this.redis)
        })
        .then(resolve, fail)
        .finally(() => this.calls.delete(call) && this.calls.size === 0 && this.watch())
    })
  }

  /** Closes it as soon as its calls are answered or overdue. */
  retire(): void {
    this.retired = true
    if (this.calls.size === 0 || this.doubted) this.close()
  }

  close(reason = new Error('the connection was closed.')): void {
    if (this.closed) return
    this.closed = true
    clearTimeout(this.timer)
    if (this.redis.status !== 'end') this.redis.disconnect()
    // A frozen server would never answer the polite close.
    this.redis.stream?.destroy()
    for (const call of this.calls) call.fail(reason)
    this.calls.clear()
    this.onClose()
  }

  private fail(reason: Error): void {
    if (!this.closed && !this.doubted) this.dialer.failed(this.redis)
    this.close(reason)
  }

  private watch(): void {
    clearTimeout(this.timer)
    if (this.closed) return
    const { doubt, giveUp, idle } = this.patience()
    if (this.calls.size > 0) {
      const left = (this.doubted ? giveUp : doubt) - (performance.now() - this.heardAt)
      // If it was this process that stood still, the answer is read before the immediate runs.
      this.timer = setTimeout(() => setImmediate(() => this.judge()), Math.max(left, 1)).unref()
    } else if (this.retired) this.close()
    else if (idle < Infinity) this.timer = setTimeout(() => this.close(), idle).unref()
  }

  private judge(): void {
    if (this.calls.size === 0) return
    const { doubt, giveUp } = this.patience()
    const silence = performance.now() - this.heardAt
    if (silence >= doubt && !this.doubted) {
      this.doubted = true
      this.dialer.failed(this.redis)
      for (const call of this.calls) call.doubt()
    }
    if (silence >= giveUp || (this.doubted && this.retired))
      this.close(new Error('it has stopped answering.'))
    else this.watch()
  }
}
