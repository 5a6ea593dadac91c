import { asStoreError } from '../errors.js'
import { coalesce } from '../runtime/coalesce.js'
import type { Webhook } from '../runtime/settings.js'
import { Timers } from '../runtime/timers.js'
import type { FeatureStore } from '../sync/feature-store.js'
import type { Position } from '../sync/store-state.js'
import { counted } from '../values/counted.js'
import { show } from '../values/show.js'
import { Courier } from './courier.js'

/** A process this young may be a command, which would have to end in mid-request. So others get to go first. */
const YOUNG_MS = 1500
const HEAD_START_MS = 150
/** Together they stay below the two seconds that the command allows for closing. */
const CLOSING_MS = 1400
const RELEASING_MS = 300
const STORE_RETRY_MS = 3000
/** The longest that a process trusts a wait without reading it again. */
const LONGEST_WAIT_MS = 30_000
/** How often it compares positions in memory: an entry about the store as a whole is announced to no one. */
const TICK_MS = 2000
const SHORTEST_KEY = 24

export interface Progress {
  pending: number
  failure: { error: string; since: number } | undefined
}

/** Decides when this process works for one hook and one store. While nothing is pending, it asks the store nothing. */
export class Sender {
  private readonly courier: Courier
  private readonly timers: Timers
  private readonly stop = new AbortController()
  private readonly run = coalesce(() => (this.running = this.drain()))
  private readonly grownUpAt = Date.now() + YOUNG_MS
  private readonly unable: boolean
  private running: Promise<void> | undefined
  /** The next run. */
  private planned: { at: number; cancel: () => void } | undefined
  /** The id at which this process's copy of the store stood when the last run began. */
  private seen: string | undefined
  /** Whether this process has written since it last found everything sent, and since the last run began. */
  private owes = false
  private untried = false
  /** What keeps this process from posting. A receiver's failure is in the store instead, for all to see. */
  private trouble: Progress['failure']
  private closing = false

  constructor(
    private readonly hook: Webhook,
    private readonly store: FeatureStore,
    from: Position,
  ) {
    this.timers = new Timers(store.timers.timeout)
    this.courier = new Courier(hook, store, from, this.stop.signal)
    this.unable = !store.repository.journal || !store.repository.notes
  }

  /** Resolves once the store knows where the hook stands, or has failed to. */
  async start(): Promise<void> {
    const { hook, store } = this
    if (hook.keys.some(({ length }) => length < SHORTEST_KEY)) {
      store.services.reporter.warnOnce(
        `The secret of the webhook to ${hook.host} could be guessed. Use a random key of ${SHORTEST_KEY} bytes or more.`,
      )
    }
    if (this.unable) {
      const lacking = store.repository.journal ? 'notes' : 'journal'
      return this.troubled(
        `The store of the provider ${show(store.name)} has no "${lacking}" interface, so its changes cannot be posted. Use the SQL or Redis store of this release, or add the interface.`,
      )
    }
    this.timers.repeat(
      () => TICK_MS,
      async () => this.changed(),
    )
    try {
      const { cursor, hold, failure } = await this.courier.open()
      if (!hold && !failure) this.seen = cursor.id
    } catch (error) {
      this.troubled(asStoreError(error).message)
    }
    this.changed()
  }

  /** This process's copy of the store may have moved. */
  changed(): void {
    if (this.seen !== this.store.replica.state.position.id) this.plan(this.grownUpAt - Date.now())
  }

  wrote(): void {
    this.owes = this.untried = true
    // A script that ends without `close()` stays for one attempt.
    this.plan(Math.min(HEAD_START_MS, this.grownUpAt - Date.now()), true)
  }

  /** For a process that is about to be frozen, and whose timers may not have run since it last was. */
  async flush(): Promise<void> {
    const moved = this.seen !== this.store.replica.state.position.id
    const due = this.untried || moved || (this.planned?.at ?? Infinity) <= Date.now()
    await (due ? this.run() : this.running)
  }

  /** Rejects if the store cannot tell, so that nothing is pruned. */
  async oldestUnsent(): Promise<string | undefined> {
    if (this.unable) return undefined
    const { cursor } = await this.courier.note.read()
    return (await this.store.read(() => this.store.journal.entriesAfter(cursor.revision, 1), true))[0]?.at
  }

  progress(): Progress {
    const { note, head } = this.courier
    const { position } = this.store.replica.state
    // Either may be the newer one. Once the copy has moved, it is, even if the store has gone back.
    const revision =
      position.id === this.seen ? Math.max(head.revision, position.revision) : position.revision
    return {
      pending: Math.max(0, revision - note.last.cursor.revision),
      failure: this.trouble ?? note.last.failure,
    }
  }

  /** Tries briefly to send what this process has written. Whatever is left stays in the journal. */
  async close(): Promise<void> {
    const headStart = Math.min(HEAD_START_MS, (this.planned?.at ?? 0) - Date.now())
    this.closing = true
    this.planned?.cancel()
    this.timers.close()
    const finish = async () => {
      if (this.untried && headStart > 0) await new Promise((resolve) => setTimeout(resolve, headStart))
      await (this.owes ? this.run() : this.running)
    }
    await new Timers(CLOSING_MS).limit(finish).catch(() => {})
    this.stop.abort()
    const release = async () => {
      await this.running
      await this.courier.release()
    }
    await new Timers(RELEASING_MS).limit(release).catch(() => {})
    this.warnOfUnsent()
  }

  private warnOfUnsent(): void {
    const { pending, failure } = this.progress()
    if (!this.owes || pending === 0 || (this.courier.relieved && !failure)) return
    const outlook = this.trouble ? '' : ' The next process that runs with this webhook will try again.'
    this.store.services.reporter.warn(
      `The webhook to ${this.hook.host} did not get ${counted(pending, 'change')}. ${failure?.error ?? 'There was no time left.'}${outlook}`,
    )
  }

  private plan(delay: number, keepAlive = false): void {
    const ms = Math.max(0, Math.min(delay, LONGEST_WAIT_MS))
    const at = Date.now() + ms
    if (this.closing || this.unable || (!keepAlive && this.planned && this.planned.at <= at)) return
    this.planned?.cancel()
    const run = () => void this.run()
    const timer = keepAlive ? setTimeout(run, ms) : undefined
    const cancel = keepAlive ? () => clearTimeout(timer) : this.timers.later(ms, run)
    this.planned = cancel && { at, cancel }
  }

  /** Never rejects. */
  private async drain(): Promise<void> {
    const { replica } = this.store
    this.planned?.cancel()
    this.planned = undefined
    let wait = 0
    try {
      while (wait === 0 && !this.unable && !this.stop.signal.aborted && (this.owes || !this.closing)) {
        this.seen = replica.state.position.id
        this.untried = false
        // A store that has lost its data may be in the middle of being restored, and must not be written to.
        wait = replica.stranger ? STORE_RETRY_MS : await this.courier.step()
        this.trouble = undefined
      }
    } catch (error) {
      wait = STORE_RETRY_MS
      this.troubled(asStoreError(error).message)
    }
    if (wait === Infinity) this.owes = this.untried
    // A little apart, so that the processes do not all ask at once.
    else this.plan(wait + Math.random() * 100)
  }

  private troubled(error: string): void {
    if (this.stop.signal.aborted) return
    if (error !== this.trouble?.error) this.courier.report(`has to wait. ${error}`)
    this.trouble = { error, since: this.trouble?.since ?? Date.now() }
  }
}
