import type { Reporter } from '../runtime/reporter.js'
import type { Settings } from '../runtime/settings.js'
import { asStoreError, ToggleError, type ToggleErrorCode } from '../errors.js'
import type { CommitControl, FeatureJournal } from '../features/journal.js'
import type { FeatureRepository } from '../features/repository.js'
import { NEVER_WRITTEN } from '../journal/changes.js'
import { LocalJournal } from '../journal/local-journal.js'
import { show } from '../values/show.js'
import { coalesce } from '../runtime/coalesce.js'
import { Replica } from './replica.js'
import type { Saved } from './snapshot-format.js'
import { Timers } from '../runtime/timers.js'

export interface StoreHooks {
  /** Runs before the first use of the store, and again until it succeeds. */
  prepare?: () => Promise<void>
}

export interface StoreServices {
  settings: Settings
  clock: () => number
  reporter: Reporter
  /** What the snapshot, if there is one, holds for the store. */
  saved(store: FeatureStore): Promise<Saved | undefined>
  changed(): void
  /** The store in memory that the API has made for want of another. It is known to start empty. */
  blank: FeatureRepository | undefined
  /** All that the API has in use. */
  stores(): readonly FeatureStore[]
}

/** How one store is doing, in this process. */
export interface StoreStatus {
  provider: string
  /** `away`: the last attempt to read it failed, and the last known state holds. */
  state: 'loading' | 'ok' | 'away'
  /** Where the state in memory came from. */
  source: 'none' | 'snapshot' | 'store'
  revision: number
  features: number
  /** When the store last confirmed that state, and how many seconds ago that is. Null if it never has. */
  syncedAt: string | null
  staleSeconds: number | null
  /** Whether notifications can arrive. Without them, changes come with the next poll. */
  push: boolean
  error: { code: ToggleErrorCode; message: string } | null
  /** Failed reads since the start. */
  errors: number
}

/** Spreads the timers of processes that started together. */
const jitter = (ms: number) => ms * (0.8 + Math.random() * 0.2)
const RETRY_MS = 2000

/** Keeps the replica of one repository fresh, and knows how fresh it is. */
export class FeatureStore {
  /** Of its provider. */
  name = 'repository'
  readonly journal: FeatureJournal
  readonly replica: Replica
  readonly timers: Timers
  /** Reads what is new, and never rejects. */
  readonly sync = coalesce(() => this.update(true).catch(() => {}))

  private starting: Promise<void> | undefined
  private preparing: Promise<void> | undefined
  private closing: Promise<void> | undefined
  private unsubscribe: (() => void | Promise<void>) | undefined
  private detach: (() => void | Promise<void>) | undefined
  private reloadDue = false
  private retrying = false
  private push = false
  /** Whether a read by this process has ever succeeded. */
  private confirmed = false
  private syncedAt: number | undefined
  private error: ToggleError | undefined
  private errors = 0

  constructor(
    readonly repository: FeatureRepository,
    private readonly hooks: StoreHooks,
    readonly services: StoreServices,
  ) {
    const { settings, clock, reporter } = services
    const { environment, timeZone, defaultConditions } = settings
    this.timers = new Timers(settings.timeout)
    this.journal = repository.journal ?? new LocalJournal(repository)
    this.replica = new Replica(
      this.journal,
      {
        environment,
        timeZone,
        defaultConditions,
        clock,
        doubt: (name, problem) => reporter.doubt(name, problem),
      },
      this.timers,
      {
        changed: (event) => {
          services.changed()
          // A first load that went smoothly is the start, not a change.
          if (event.name === undefined && this.syncedAt === undefined && this.errors === 0) return
          reporter.emit('change', { provider: this.name, ...event })
        },
        broken({ feature: { name }, problem }) {
          const message = `The stored feature ${show(name)} is off for everyone until it is mended. ${problem}`
          reporter.error(new ToggleError('BROKEN_FEATURE', message), name)
        },
      },
    )
  }

  /** For an application that never calls `ready()`: its first check sets the loading off. */
  startSoon(): void {
    if (this.starting || this.repository.inTransaction) return
    void this.start().then(this.sync)
  }

  /** Whether a name that it lacks may still be in the store. */
  get unread(): boolean {
    return this.replica.source === 'none' && this.repository !== this.services.blank
  }

  /** After a write of unknown outcome. Without a journal, only a reload shows what became of it. */
  doubtLastWrite(): void {
    this.reloadDue ||= !this.repository.journal
  }

  load(): Promise<void> {
    return this.update(false)
  }

  /** Reads the whole store again. */
  refresh(): Promise<void> {
    this.reloadDue = true
    return this.update(false)
  }

  /** Before a request, under `cache.enabled: false`. A store that is away is not waited for. */
  async syncNow(): Promise<void> {
    if (this.error) return
    this.reloadDue ||= !this.repository.journal
    await this.timers.limit(() => this.sync()).catch(() => {})
  }

  /** A read of the store for a caller, with a time limit and a coded error. */
  read<T>(work: (control: CommitControl) => Promise<T>, background = false): Promise<T> {
    const prepared = async (control: CommitControl) => {
      await this.prepare()
      return work(control)
    }
    return this.timers
      .limit(prepared, { background })
      .catch((error: unknown) => Promise.reject(asStoreError(error)))
  }

  status(): StoreStatus {
    const { syncedAt, error, replica } = this
    return {
      provider: this.name,
      state: error ? 'away' : replica.source === 'store' ? 'ok' : 'loading',
      source: replica.source,
      revision: replica.state.position.revision,
      features: replica.state.features.size,
      syncedAt: syncedAt === undefined ? null : new Date(syncedAt).toISOString(),
      staleSeconds: syncedAt === undefined ? null : Math.max(0, this.services.clock() - syncedAt) / 1000,
      push: this.push,
      error: error ? { code: error.code, message: error.message } : null,
      errors: this.errors,
    }
  }

  close(): Promise<void> {
    return (this.closing ??= (async () => {
      await this.timers.limit(async () => this.unsubscribe?.()).catch(() => {})
      await this.timers.limit(async () => this.detach?.()).catch(() => {})
      this.timers.close()
      this.push = false
    })())
  }

  /** Counts the store as away. */
  private fail(cause: unknown): ToggleError {
    const error = asStoreError(cause)
    if (this.closing) return error
    this.error = error
    this.errors++
    this.services.reporter.error(error, this.name)
    if (this.services.settings.cache.poll > RETRY_MS && !this.retrying && !this.repository.inTransaction) {
      this.retrying = true
      this.timers.later(jitter(RETRY_MS), () => {
        this.retrying = false
        void this.sync()
      })
    }
    return error
  }

  private start(): Promise<void> {
    return (this.starting ??= Promise.resolve().then(() => this.begin()))
  }

  private async begin(): Promise<void> {
    const saved = await this.services.saved(this)
    if (saved) {
      // Without a journal of its own a store has no revisions that outlast the process.
      if (!this.repository.journal) saved.state.position = NEVER_WRITTEN
      this.replica.useSnapshot(saved.state)
      const syncedAt = Date.parse(saved.syncedAt ?? '')
      if (!Number.isNaN(syncedAt)) this.syncedAt = syncedAt
    }
    if (this.closing || this.repository.inTransaction) return
    this.attach()
    const { poll, ttl } = this.services.settings.cache
    this.timers.repeat(() => jitter(poll), this.sync)
    this.timers.repeat(
      () => jitter(ttl),
      () => {
        this.reloadDue = true
        return this.sync()
      },
    )
    this.unsubscribe = this.journal.subscribe?.({
      notify: () => void this.sync(),
      connected: (up) => (this.push = up && !this.closing && this.repository.journal !== undefined),
    })
  }

  async open(): Promise<void> {
    await this.start()
    await this.prepare()
  }

  private attach(): void {
    const { settings, reporter } = this.services
    this.detach ??= this.repository.attach?.({
      timeout: settings.timeout,
      report: (error) => reporter.error(error, error.message),
      warn: (message) => reporter.warnOnce(message),
    })
  }

  private async prepare(): Promise<void> {
    this.attach()
    const { prepare } = this.hooks
    if (!prepare) return
    // An attempt that hangs is given up like one that fails, so that the next poll makes another.
    await (this.preparing ??= this.timers.limit(prepare, { background: true }).catch((error: unknown) => {
      this.preparing = undefined
      throw error
    }))
  }

  /** One read of the news, or of everything, whose outcome is the store's health. */
  private async update(background: boolean): Promise<void> {
    const { replica } = this
    const full = this.reloadDue
    this.reloadDue = false
    // The stand-in for a journal answers from memory, which says nothing of the store.
    if (!full && !this.repository.journal && this.confirmed) return
    const work = async (control: CommitControl) => {
      await this.open()
      await (full ? replica.awaitReload(control) : replica.catchUp(control))
    }
    try {
      await this.timers.limit(work, { background })
    } catch (error) {
      this.reloadDue ||= full
      throw this.fail(error)
    }
    if (this.error) this.services.reporter.info(`The store of the provider ${show(this.name)} is back.`)
    this.error = undefined
    this.confirmed = true
    this.syncedAt = this.services.clock()
  }
}
