import { ToggleError } from '../errors.js'
import type { Webhook } from '../runtime/settings.js'
import { Timers } from '../runtime/timers.js'
import type { FeatureStore } from '../sync/feature-store.js'
import type { Position } from '../sync/store-state.js'
import { randomId } from '../values/random-id.js'
import { BookmarkNote, heldFor, type Bookmark, type Reading } from './bookmark.js'
import { messageFor, type Message } from './message.js'
import { post, type Refusal } from './post.js'
import { advanced, Queue, type News } from './queue.js'
import { inWords } from './wording.js'

const SHORTEST_LEASE_MS = 2000
const FIRST_RETRY_MS = 1000
const LONGEST_RETRY_MS = 60_000
/** How often a process looks at what the sender of the moment has achieved. */
const WATCH_MS = 1000

/** A freeze can stop either clock. */
function stopwatch(): () => number {
  const [wall, steady] = [Date.now(), performance.now()]
  return () => Math.max(Date.now() - wall, performance.now() - steady)
}

/** Takes one store's entries to one hook, a message at a time, under a lease that keeps the other processes off. */
export class Courier {
  readonly note: BookmarkNote
  /** As last read. */
  head: Position

  private readonly id = randomId()
  private readonly lease: number
  /** The last message that the receiver took. If the store then failed to note that, it need not be posted again. */
  private accepted: string | undefined

  constructor(
    private readonly hook: Webhook,
    private readonly store: FeatureStore,
    { revision, id }: Position,
    /** Ends the request that is under way. */
    private readonly stop: AbortSignal,
  ) {
    this.head = { revision, id }
    this.lease = Math.max(SHORTEST_LEASE_MS, 2 * store.timers.timeout)
    this.note = new BookmarkNote(hook, store, {
      cursor: { revision, id, at: store.services.clock(), trail: [] },
    })
  }

  /** Whether another process was posting at the last look. */
  get relieved(): boolean {
    return (this.note.last.hold?.by ?? this.id) !== this.id
  }

  /** Reads the bookmark, and gives the store one if it has none. */
  async open(): Promise<Reading> {
    const reading = await this.note.read()
    if (reading.stored) return reading
    const { cursor } = reading
    await this.note.write(reading, { cursor: { ...cursor, at: Math.min(cursor.at, reading.now) } })
    return this.note.read()
  }

  /** Posts one message at most. Resolves to the milliseconds until the next step: `Infinity` when all is sent. */
  async step(): Promise<number> {
    const { store, hook, note } = this
    const elapsed = stopwatch()
    const reading = await this.open()
    // This process has stood still, and what it has read may be old.
    if (elapsed() > this.lease / 2) return 0
    const { cursor, hold, failure } = reading
    const held = heldFor(reading, this.id)
    if (held > 0) return hold?.by ? Math.min(held, WATCH_MS) : held

    const head = (this.head = await store.read(() => store.journal.head(), true))
    if (head.id === cursor.id && head.revision === cursor.revision) {
      if (hold || failure) await note.write(reading, { hold: undefined, failure: undefined })
      return Infinity
    }
    const queue = <T>(work: (queue: Queue) => Promise<T>) =>
      store.read((control) => work(new Queue(store.journal, control)), true)
    const news = await queue((it) => it.next(cursor, head, hook.format === 'slack'))
    if (!news) {
      const joined = await queue((it) => it.rejoin(cursor, head))
      if (joined.id === cursor.id) throw new Error('the entries of its journal do not join up.')
      await note.write(reading, { cursor: joined })
      return 0
    }
    const now = () => Math.round(reading.now + elapsed())
    const origin = { provider: store.name, oneOfSeveral: store.services.stores().length > 1 }
    const message = messageFor(news, hook.format, origin, now())

    const sinceClaim = stopwatch()
    const leased = hold?.by === this.id && hold.until - now() > this.lease * 0.75
    if (!leased && !(await note.write(reading, { hold: this.leaseFrom(now()) }))) return 0
    // Likewise here: another may have taken over, and be further on.
    if (sinceClaim() > this.lease / 2) return 0
    const refusal = this.accepted === message.id ? undefined : await this.deliver(message, now())
    if (refusal) await this.failed(refusal)
    else await this.succeeded(message, news)
    return 0
  }

  /** Lets the next process go on at once. */
  async release(): Promise<void> {
    if (this.note.last.hold?.by === this.id) await this.update(() => ({ hold: undefined }))
  }

  private leaseFrom(now: number): Bookmark['hold'] {
    return { by: this.id, from: now, until: now + this.lease }
  }

  /** Changes the bookmark, unless the lease has gone to another process. */
  private async update(change: (reading: Reading) => Partial<Bookmark>): Promise<boolean> {
    for (;;) {
      const reading = await this.note.read()
      if (reading.hold?.by !== this.id) return false
      if (await this.note.write(reading, change(reading))) return true
    }
  }

  /** The lease is short, so that a dead sender is soon replaced. It is renewed while a slow receiver is at work. */
  private async deliver(message: Message, now: number): Promise<Refusal | undefined> {
    const timers = new Timers(this.lease)
    let renewing: Promise<unknown> | undefined
    timers.repeat(
      () => this.lease / 4,
      async () =>
        void (await (renewing = this.update(({ now }) => ({ hold: this.leaseFrom(now) })).catch(() => {}))),
    )
    const refusal = await post(this.hook, message, now, this.stop)
    timers.close()
    await renewing
    return refusal
  }

  private async succeeded({ id }: Message, news: News): Promise<void> {
    const { reporter } = this.store.services
    const { failure } = this.note.last
    this.accepted = id
    const noted = await this.update(({ cursor, now }) => ({
      cursor: advanced(cursor, news.to, now),
      hold: news.to.revision < this.head.revision ? this.leaseFrom(now) : undefined,
      failure: undefined,
    }))
    if (noted && failure) reporter.info(`The webhook to ${this.hook.host} works again.`)
    if (noted && news.kind === 'gap') this.report(`has missed changes. ${inWords(news).headline}.`)
  }

  private async failed({ error, wait }: Refusal): Promise<void> {
    // That this process is closing is no fault of the receiver's.
    if (this.stop.aborted) return
    const noted = await this.update(({ failure, now }) => {
      const { since = now, attempts = 0 } = failure ?? {}
      const backOff = Math.min(FIRST_RETRY_MS * 2 ** attempts, LONGEST_RETRY_MS) * (0.8 + Math.random() * 0.2)
      return {
        hold: { from: now, until: now + Math.round(Math.max(wait, backOff)) },
        failure: { error, since, attempts: attempts + 1 },
      }
    })
    if (noted) this.report(`failed, and will be tried again. ${error}`)
  }

  report(problem: string): void {
    const message = `The webhook to ${this.hook.host} ${problem}`
    this.store.services.reporter.error(new ToggleError('WEBHOOK_FAILED', message), problem + this.hook.host)
  }
}
