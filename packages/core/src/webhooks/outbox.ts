import { messageOf, ToggleError } from '../errors.js'
import type { Webhook } from '../runtime/settings.js'
import { Timers } from '../runtime/timers.js'
import type { FeatureStore } from '../sync/feature-store.js'
import type { Position } from '../sync/store-state.js'
import type { Outbox } from '../write/writer.js'
import type { Progress, Sender } from './sender.js'

/** The longest that a process's first write waits for the store to note where the hooks start. */
const FIRST_WRITE_MS = 1000

const within = (ms: number, work: Promise<unknown>) => new Timers(ms).limit(() => work).catch(() => {})

/** The senders of one store, one for each hook. Their code is loaded when the store has first been read. */
export class StoreOutbox implements Outbox {
  closed = false

  private senders: Sender[] = []
  private loading: Promise<void> | undefined
  private starting: Promise<void> | undefined
  private failure: Progress['failure']
  private written = false

  constructor(
    private readonly store: FeatureStore,
    private readonly hooks: readonly Webhook[],
  ) {}

  async changed(): Promise<void> {
    const { source, state } = this.store.replica
    for (const sender of this.senders) sender.changed()
    if (source === 'store') await this.start(state.position)
  }

  async committing(base: Position): Promise<void> {
    if (this.written) return
    this.written = true
    await within(Math.min(FIRST_WRITE_MS, this.store.timers.timeout / 2), this.start(base))
  }

  committed(): void {
    void this.each((sender) => sender.wrote())
  }

  async oldestUnsent(): Promise<string | undefined> {
    return (await this.each((sender) => sender.oldestUnsent())).sort()[0]
  }

  async flush(): Promise<void> {
    if (!this.starting) return
    await within(
      this.store.timers.timeout,
      this.each((sender) => sender.flush()),
    )
  }

  progress(hook: number): Progress {
    return this.senders[hook]?.progress() ?? { pending: 0, failure: this.failure }
  }

  async close(): Promise<void> {
    this.closed = true
    await this.each((sender) => sender.close())
  }

  private async each<T>(visit: (sender: Sender) => T): Promise<Awaited<T>[]> {
    await this.loading
    return Promise.all(this.senders.map(visit))
  }

  /** @param from where a hook starts if the store does not know it yet */
  private start(from: Position): Promise<void> {
    if (this.starting || this.closed) return this.starting ?? Promise.resolve()
    this.loading = import('./sender.js').then(
      ({ Sender }) => void (this.senders = this.hooks.map((hook) => new Sender(hook, this.store, from))),
      (cause: unknown) => {
        const error = `The code that posts webhooks could not be loaded: ${messageOf(cause)}`
        this.failure = { error, since: Date.now() }
        this.store.services.reporter.error(new ToggleError('WEBHOOK_FAILED', error, { cause }))
      },
    )
    return (this.starting = this.each((sender) => sender.start()).then(() => {}))
  }
}
