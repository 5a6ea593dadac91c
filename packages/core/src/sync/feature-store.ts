import type { Reporter } from '../runtime/reporter.js'
import type { Settings } from '../runtime/settings.js'
import { asStoreError, ToggleError } from '../errors.js'
import type { CommitControl, FeatureJournal } from '../features/journal.js'
import type { FeatureRepository } from '../features/repository.js'
import { answered } from '../journal/answered.js'
import { NEVER_WRITTEN } from '../journal/changes.js'
import { LocalJournal } from '../journal/local-journal.js'
import { show } from '../values/show.js'
import { coalesce } from '../runtime/coalesce.js'
import { Health, type StoreStatus } from './health.js'
import { Pulse } from './pulse.js'
import { Replica } from './replica.js'
import type { Saved } from './snapshot-format.js'
import { Windows } from './windows.js'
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
  readonly sync = coalesce(() => this.poll())

  private readonly health: Health
  private readonly windows: Windows
  private starting: Promise<void> | undefined
  private preparing: Promise<void> | undefined
  private closing: Promise<void> | undefined
  private unsubscribe: (() => void | Promise<void>) | undefined
  private detach: (() => void | Promise<void>) | undefined
  private reloadDue = false
  private retrying = false
  private reloading = false
  /** What a store without a journal gave as its `version` before the last reload. */
  private version: unknown
  private writes = 0
  /** Until a read has ended, and after a freeze, the state is no ground for answering a request. */
  private overdue = true
  private thaws = 0
  private catchingUp: Promise<void> | undefined
  private readonly pulse = new Pulse((missed) => this.thawed(missed))

  constructor(
    readonly repository: FeatureRepository,
    private readonly hooks: StoreHooks,
    readonly services: StoreServices,
  ) {
    const { settings, clock, reporter } = services
    const { environment, timeZone, defaultConditions } = settings
    this.timers = new Timers(settings.timeout)
    this.health = new Health(clock)
    this.journal = repository.journal ?? new LocalJournal(repository)
    this.windows = new Windows(
      () => this.replica.state,
      clock,
      this.timers,
      (name) => {
        const { revision } = this.replica.state.position
        reporter.emit('change', { provider: this.name, name, action: 'window', revision })
      },
    )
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
          this.windows.changed(event.name)
          // A first load that went smoothly is the start, not a change.
          if (event.name === undefined && this.health.syncedAt === undefined && this.health.errors === 0)
            return
          reporter.emit('change', { provider: this.name, ...event })
        },
        lost: ({ error }) => {
          this.health.lost(error)
          reporter.error(error, error.message)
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

  /** Without a journal, a write that is applied late may cover another process's later one, so the next poll reloads. */
  wrote(): void {
    this.writes++
    this.version = undefined
  }

  /** When the copy is known to lack something that the journal will not bring. */
  reloadSoon(): void {
    this.reloadDue = true
    if (!this.repository.inTransaction) void this.sync()
  }

  load(): Promise<void> {
    return this.update(this.reloadDue, false)
  }

  /** Reads the whole store again. */
  refresh(): Promise<void> {
    return this.update(true, false)
  }

  /** What a request has to wait for: nothing, while the process is warm and the cache is on. Never rejects. */
  beforeRequest(): Promise<void> | undefined {
    const { settings, blank } = this.services
    this.pulse.check()
    if (this.overdue && this.repository !== blank) {
      this.startSoon()
      // Not `sync`: a read from before the freeze may hang, or bring an answer that is as old.
      return (this.catchingUp ??= this.within(() => this.poll()))
    }
    // A store that is known to be away is not waited for.
    if (settings.cache.enabled || this.health.error) return undefined
    this.reloadDue ||= this.isBlind
    return this.within(this.sync)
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
    const idle = this.closing || this.repository.inTransaction
    return this.health.status(
      this.name,
      this.replica,
      idle ? Infinity : this.interval + 3 * this.timers.timeout,
    )
  }

  close(): Promise<void> {
    return (this.closing ??= (async () => {
      await this.timers.limit(async () => this.unsubscribe?.()).catch(() => {})
      // Reads under way are given up first, so that none reaches a store that has closed its connections.
      this.timers.close()
      await new Timers(this.timers.timeout).limit(async () => this.detach?.()).catch(() => {})
      this.health.push = false
    })())
  }

  /** Whether only a reload can show what is new. */
  private get isBlind(): boolean {
    return !this.repository.journal && typeof this.repository.version !== 'function'
  }

  /** The time in which a read is due. */
  private get interval(): number {
    const { poll, ttl } = this.services.settings.cache
    return this.isBlind ? ttl : Math.min(poll, ttl)
  }

  private thawed(missed: number): void {
    // A busy process stands still often, and its requests must not wait for a store that is away each time.
    if (this.health.error && missed < this.timers.timeout) return
    if (this.isBlind && Date.now() - (this.health.confirmedAt ?? 0) < this.interval) return
    this.thaws++
    this.reloadDue ||= this.isBlind
    this.overdue = true
    this.catchingUp = undefined
  }

  private within(work: () => Promise<void>): Promise<void> {
    return this.timers.limit(work).catch(() => {})
  }

  /** A reload can take long in a busy process, so it runs beside the polls: a kill does not queue behind it. */
  private async poll(): Promise<void> {
    const beside = this.repository.journal !== undefined
    if (beside && this.reloadDue && !this.reloading) {
      this.reloading = true
      void this.update(true, true)
        .catch(() => {})
        .finally(() => (this.reloading = false))
    }
    await this.update(!beside && this.reloadDue, true).catch(() => {})
  }

  /** Counts the store as away. */
  private fail(cause: unknown, full: boolean): ToggleError {
    const error = asStoreError(cause)
    if (this.closing) return error
    this.health.failed(error, full && this.repository.journal !== undefined)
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
      this.windows.changed(undefined)
      const syncedAt = Date.parse(saved.syncedAt ?? '')
      if (!Number.isNaN(syncedAt)) this.health.syncedAt = syncedAt
    }
    if (this.closing || this.repository.inTransaction) return
    this.attach()
    const { poll, ttl } = this.services.settings.cache
    if (poll !== Infinity && this.repository !== this.services.blank) this.pulse.start(this.timers)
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
      connected: (up) => (this.health.push = up && !this.closing && this.repository.journal !== undefined),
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
  private async update(full: boolean, background: boolean): Promise<void> {
    const { replica, repository, thaws, services } = this
    // The stand-in for a journal answers from memory, which says nothing of the store.
    if (!full && this.isBlind && this.health.confirmedAt !== undefined) return
    if (full) this.reloadDue = false
    const succeeded = this.health.reading(full)
    const work = async (control: CommitControl) => {
      await answered(this.open(), control)
      if (repository.journal || this.isBlind)
        return full ? replica.awaitReload(control) : replica.catchUp(control)
      const { writes } = this
      const version = await answered((repository as Required<FeatureRepository>).version(), control)
      if (!['string', 'number', 'bigint'].includes(typeof version))
        throw new Error(`its version() must give a text or a number, not ${show(version)}`)
      if (full || version !== this.version || replica.source !== 'store') await replica.awaitReload(control)
      if (writes === this.writes) this.version = version
    }
    try {
      await this.timers.limit(work, { background })
    } catch (error) {
      this.reloadDue ||= full
      throw this.fail(error, full)
    } finally {
      if (thaws === this.thaws) this.overdue = false
    }
    if (succeeded()) services.reporter.info(`The store of the provider ${show(this.name)} is back.`)
  }
}
