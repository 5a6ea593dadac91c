import { LIMITS, type ChangeEvent, type ToggleApi } from '@togglery/core'
import { Problem } from '../http/problem.js'
import { EventStream } from './event-stream.js'

const TICK_MS = 2000
/** A burst is over after this long without a change, and is told after `LONGEST_BURST_MS` in any case. */
const QUIET_MS = 50
const LONGEST_BURST_MS = 1000
/** Changes that may pass while a client reads nothing. It is then dropped, and catches up when it returns. */
const BACKLOG = 1000

/**
 * The open streams of one kind. They share one listener and one timer, which exist only while a stream is open, and
 * hear of changes a burst at a time: the cost is the number of streams, not that times the number of changes.
 */
export abstract class Audience {
  /** Each with the count of changes at which it was given something that it has not read yet. */
  private readonly unreadSince = new Map<EventStream, number | undefined>()
  private heard = 0
  private burst: ChangeEvent[] = []
  private burstTimer: ReturnType<typeof setTimeout> | undefined
  private stop: (() => void) | undefined
  private closed = false

  constructor(
    protected readonly toggles: ToggleApi,
    private readonly limit: 'eventStreams' | 'ofrepStreams',
    /** The client then connects again, and so is authorized again. */
    private readonly lifetime: number,
  ) {}

  protected abstract greet(stream: EventStream, request: Request): void
  protected abstract changed(burst: ChangeEvent[]): void
  protected abstract tick(): void

  protected get streams(): EventStream[] {
    return [...this.unreadSince.keys()]
  }

  protected send(bytes: Uint8Array, streams = this.streams): void {
    for (const stream of streams) {
      if (!this.unreadSince.has(stream)) continue
      this.unreadSince.set(stream, this.unreadSince.get(stream) ?? this.heard)
      stream.write(bytes)
    }
  }

  join(request: Request): EventStream {
    const { unreadSince, limit } = this
    if (unreadSince.size >= LIMITS[limit]) {
      const detail = `This process is at its limit of ${LIMITS[limit].toLocaleString('en')} open event streams (${limit}).`
      throw new Problem(503, 'LIMIT_EXCEEDED', `${detail} Poll, or try again later.`, {
        headers: { 'retry-after': '60' },
      })
    }
    const stream: EventStream = new EventStream(Date.now() + this.lifetime, {
      read: () => void (unreadSince.has(stream) && unreadSince.set(stream, undefined)),
      ended: () => {
        unreadSince.delete(stream)
        if (unreadSince.size === 0) this.rest()
      },
    })
    unreadSince.set(stream, undefined)
    this.stop ??= this.listen()
    this.greet(stream, request)
    if (this.closed) stream.end()
    return stream
  }

  close(): void {
    this.closed = true
    this.flush()
    for (const stream of this.streams) stream.end()
  }

  private listen(): () => void {
    const unlisten = this.toggles.on('change', (change) => this.hear(change))
    const timer = setInterval(() => {
      // What a tick sends names the current revision, so it must not overtake the changes that led there.
      this.flush()
      const now = Date.now()
      for (const stream of this.streams) if (now > stream.endsAt) stream.end()
      this.tick()
    }, TICK_MS)
    return () => {
      unlisten()
      clearInterval(timer)
    }
  }

  private rest(): void {
    this.stop?.()
    this.stop = undefined
    clearTimeout(this.burstTimer)
    this.burst = []
  }

  private hear(change: ChangeEvent): void {
    if (this.burst.push(change) === 1) this.awaitQuiet(Date.now() + LONGEST_BURST_MS)
    if (++this.heard % BACKLOG !== 0) return
    for (const [stream, since = Infinity] of this.unreadSince) if (this.heard - since >= BACKLOG) stream.end()
  }

  private awaitQuiet(until: number): void {
    const { length } = this.burst
    this.burstTimer = setTimeout(() => {
      if (this.burst.length > length && Date.now() < until) this.awaitQuiet(until)
      else this.flush()
    }, QUIET_MS)
  }

  private flush(): void {
    clearTimeout(this.burstTimer)
    if (this.burst.length > 0) this.changed(this.burst.splice(0))
  }
}
