import type { Reporter } from '../runtime/reporter.js'
import type { Webhook } from '../runtime/settings.js'
import type { FeatureStore } from '../sync/feature-store.js'
import type { Writer } from '../write/writer.js'
import { StoreOutbox } from './outbox.js'
import type { WebhookStatus } from './status.js'

const NO_STORE =
  'No provider has a store that can be written, so there is nothing to post. Set "webhooks" where the features are changed.'

/** Posts the changes of each store that an API writes to. An API without webhooks has none of this. */
export class Webhooks {
  private readonly outboxes = new Map<FeatureStore, StoreOutbox>()

  constructor(
    private readonly hooks: readonly Webhook[],
    private readonly stores: () => readonly FeatureStore[],
    private readonly reporter: Reporter,
  ) {}

  /** A transaction may yet be rolled back, so its changes are left to the processes that see them committed. */
  follow(writer: Writer): void {
    const { store } = writer
    if (writer.outbox || store.repository.readOnly || store.repository.inTransaction) return
    this.outboxes.set(store, (writer.outbox = new StoreOutbox(store, this.hooks)))
  }

  /** Some store has been read, or has changed. */
  changed(): void {
    // Not only those in use: `setProviders` reads a store before it puts it in the chain.
    for (const [store, outbox] of this.outboxes) {
      if (outbox.closed) this.outboxes.delete(store)
      else void outbox.changed()
    }
  }

  /** Resolves once each hook has its place in each store that has been read. Never rejects. */
  async ready(): Promise<void> {
    if (this.idle) this.reporter.warnOnce(NO_STORE)
    await Promise.all(this.inUse().map((outbox) => outbox.changed()))
  }

  /** Sends what is due now. Never rejects. */
  async flush(): Promise<void> {
    await Promise.all(this.inUse().map((outbox) => outbox.flush()))
  }

  status(): WebhookStatus[] {
    return this.hooks.map(({ host, format }, index) => {
      const stores = this.inUse().map((outbox) => outbox.progress(index))
      const failure = stores.find(({ failure }) => failure)?.failure
      const error = this.idle ? NO_STORE : (failure?.error ?? null)
      return {
        host,
        format,
        state: error === null ? 'ok' : 'failing',
        error,
        failingSince: failure ? new Date(failure.since).toISOString() : null,
        pending: stores.reduce((sum, { pending }) => sum + pending, 0),
      }
    })
  }

  private get idle(): boolean {
    return this.stores().every(({ repository }) => repository.readOnly)
  }

  private inUse(): StoreOutbox[] {
    return this.stores().flatMap((store) => this.outboxes.get(store) ?? [])
  }
}
