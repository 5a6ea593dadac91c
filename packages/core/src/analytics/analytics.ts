import type { Chain } from '../chain/chain.js'
import type { Providers } from '../chain/providers.js'
import { NO_SCOPE_DATA } from '../context/scope-data.js'
import type { Settings } from '../runtime/settings.js'
import { asStoreError, ConfigurationError, FeatureNotFoundError } from '../errors.js'
import { completeFeature } from '../features/feature.js'
import { checkFields, refuseField } from '../write/input.js'
import { pagesOf } from '../journal/changes.js'
import { coalesce } from '../runtime/coalesce.js'
import type { FeatureStore } from '../sync/feature-store.js'
import { Timers } from '../runtime/timers.js'
import { assertName, nameProblem } from '../values/name.js'
import { didYouMean } from '../values/suggest.js'
import type { AnalyticsStore, UsageCount } from '../features/analytics-store.js'
import { ExperimentRecorder } from './experiment-recorder.js'
import { experimentResult, type ExperimentResult } from './experiment-result.js'
import { Flusher } from './flusher.js'
import { prometheusText } from './prometheus.js'
import { findStale, type StaleToggle } from './stale.js'
import { HOUR, UsageRecorder } from './usage-recorder.js'
import { usageByName, type ToggleUsage } from './usage-report.js'

const SOON_MS = 1000

const DAYS = {
  days: (value: unknown, field: string) =>
    typeof value === 'number' && value > 0 && value < 1e5
      ? value
      : refuseField(field, 'a number above 0', value),
}

/** Usage counts and experiment results. They are kept in the store that `features` writes to, and nowhere else. */
export class Analytics {
  /** @internal */
  readonly experiments: ExperimentRecorder | undefined

  private readonly usageRecorder: UsageRecorder
  private readonly flusher: Flusher | undefined
  private readonly timers: Timers
  private readonly send = coalesce(() => this.sendOnce())
  private started = false
  private awaited = 0
  private prunedAt = -Infinity
  private soon: { at: number; flushed: Promise<void> } | undefined

  /** @internal */
  constructor(
    private readonly parts: { chain: Chain; providers: Providers; settings: Settings; clock: () => number },
  ) {
    const { chain, settings, clock } = parts
    this.timers = new Timers(settings.timeout)
    this.usageRecorder = new UsageRecorder(chain, clock)
    if (!settings.analytics) return
    this.experiments = new ExperimentRecorder(clock, () =>
      this.timers.later(0, () => void this.sendQuietly()),
    )
    this.flusher = new Flusher(this.usageRecorder, this.experiments, settings.analytics.secret)
  }

  /** False under `analytics: false`, and where the store has no room for analytics. */
  get enabled(): boolean {
    return this.target() !== undefined
  }

  /** Checks, and exposures or conversions, that this process had no room to record. */
  get dropped(): { checks: number; events: number } {
    return { checks: this.usageRecorder.dropped, events: this.experiments?.dropped ?? 0 }
  }

  /** Writes this process's counts now. The reports below do so first, too. */
  async flush(): Promise<void> {
    this.awaited++
    await this.send().finally(() => this.awaited--)
  }

  /** Checks over the last `days` (7), for those names or for all that have been checked. */
  async usage(names?: readonly string[], options: { days?: number } = {}): Promise<ToggleUsage[]> {
    const fromHour = this.fromHour(options, 7)
    if (names !== undefined && !Array.isArray(names)) refuseField('names', 'a list', names)
    const read = await this.reader()
    const recent = async () =>
      (await read((store) => store.spans())).filter(({ lastHour }) => lastHour >= fromHour)
    const wanted = [...new Set<string>(names ?? (await recent()).map(({ name }) => name).sort())]
    const storable = wanted.filter((name) => !nameProblem(name))
    const counts: UsageCount[][] = []
    for (const page of pagesOf(storable, 500)) counts.push(await read((store) => store.usage(page, fromHour)))
    return usageByName(wanted, counts.flat())
  }

  /** Toggles that were never checked, or for `days` (30) not checked or the same for everyone; and undefined names. */
  async stale(options: { days?: number } = {}): Promise<StaleToggle[]> {
    const fromHour = this.fromHour(options, 30)
    const { chain, providers } = this.parts
    const spans = await (await this.reader())((store) => store.spans())
    await Promise.all(providers.stores.map((store) => store.load()))
    const defined = new Set(chain.links.flatMap(({ provider }) => [...provider.names(NO_SCOPE_DATA)]))
    const required = new Set(
      providers.stores.flatMap(({ replica }) => [...replica.state.requires.values()].flat()),
    )
    return findStale(spans, { defined, required }, fromHour)
  }

  /** The results of each run of a feature's experiment, newest first. Empty if it has never been one. */
  async experiment(name: string): Promise<ExperimentResult[]> {
    assertName(name)
    const read = await this.reader()
    const { stores } = this.parts.providers
    for (const store of stores) {
      const stored = await store.read(() => store.repository.findByName(name))
      if (!stored) continue
      const runs = completeFeature(stored).runs.toReversed()
      return Promise.all(
        runs.map(async (run) => experimentResult(run, await read((from) => from.tally(run.id)))),
      )
    }
    const known = stores.flatMap(({ replica }) => [...replica.state.features.keys()])
    throw new FeatureNotFoundError(
      name,
      `${didYouMean(name, known)}An experiment is a stored feature with variants and a goal.`,
    )
  }

  /** This process's checks and its stores' health, in the Prometheus text format. */
  prometheus(): string {
    this.usageRecorder.collect(this.enabled)
    const stores = this.parts.providers.stores.map((store) => store.status())
    return prometheusText(this.usageRecorder.totals.values(), stores, this.dropped)
  }

  /** @internal At the first check, so that an API which is only created has no timer. */
  start(): void {
    if (this.started) return
    this.started = true
    const every = this.parts.settings.analytics?.flush ?? Infinity
    this.timers.repeat(
      () => every * (0.8 + Math.random() * 0.2),
      () => this.sendQuietly(),
    )
  }

  /** @internal Flushes at once, or a second after the last time. Never rejects. */
  flushSoon(): Promise<void> {
    const now = Date.now()
    if (this.soon && this.soon.at > now) return this.soon.flushed
    const at = Math.max(now, (this.soon?.at ?? 0) + SOON_MS)
    const due = at > now ? new Promise((resolve) => setTimeout(resolve, at - now)) : Promise.resolve()
    const flushed = due.then(() => this.flush()).catch((error: unknown) => this.report(error))
    this.soon = { at, flushed }
    return flushed
  }

  /** @internal */
  async close(): Promise<void> {
    this.timers.close()
    await this.flush().catch((error: unknown) => this.report(error))
  }

  private target(): { store: FeatureStore; analytics: AnalyticsStore } | undefined {
    const store = this.flusher && this.parts.providers.defaultStore?.store
    return store?.repository.analytics && { store, analytics: store.repository.analytics }
  }

  private async reader() {
    const target = this.target()
    if (!target) {
      const cause = this.flusher
        ? 'The store has no "analytics" interface.'
        : 'The option "analytics" is false.'
      throw new ConfigurationError('INVALID_CONFIGURATION', `There are no analytics. ${cause}`)
    }
    await this.flush().catch((error: unknown) => {
      // What others have counted can still be read.
      if (asStoreError(error).code !== 'STORE_READ_ONLY') throw error
      this.report(error)
    })
    return <T>(work: (analytics: AnalyticsStore) => Promise<T>) =>
      target.store.read(() => work(target.analytics))
  }

  private fromHour(options: unknown, usual: number): number {
    const { days = usual } = checkFields<{ days?: number }>(options, DAYS, 'options')
    return Math.floor(this.parts.clock() / HOUR - days * 24)
  }

  private async sendQuietly(): Promise<void> {
    if (this.target()?.store.repository.inTransaction) return
    await this.send().catch((error: unknown) => this.report(error))
  }

  private report(error: unknown): void {
    const failure = asStoreError(error)
    if (failure.code !== 'STORE_CLOSED') this.parts.chain.reporter.error(failure, 'analytics')
  }

  private async sendOnce(): Promise<void> {
    const target = this.target()
    this.usageRecorder.collect(target !== undefined)
    if (!target) return void this.experiments?.take()
    const sent = await this.flusher?.flush(target.store, target.analytics, this.awaited === 0)
    if (sent) await this.prune(target.store, target.analytics)
  }

  private async prune(store: FeatureStore, analytics: AnalyticsStore): Promise<void> {
    const { clock, settings, providers } = this.parts
    const before = clock() - (settings.analytics?.retention ?? Infinity)
    if (clock() - this.prunedAt < HOUR || before === -Infinity) return
    this.prunedAt = clock()
    const background = this.awaited === 0
    await store.read(() => analytics.prune(Math.floor(before / HOUR)), background)
    const recorded = await store.read(() => analytics.runs(), background)
    const expired = new Set(recorded.filter(({ lastAt }) => lastAt < before).map(({ run }) => run))
    // A store that has not been read may hold the feature of any run.
    if (expired.size === 0 || providers.stores.some(({ replica }) => replica.source !== 'store')) return
    for (const { replica } of providers.stores) {
      for (const { feature } of replica.state.features.values()) {
        for (const { id, endedAt } of feature.runs) {
          if (endedAt === null || Date.parse(endedAt) >= before) expired.delete(id)
        }
      }
    }
    for (const run of expired) await store.read(() => analytics.dropRun(run), background)
  }
}
