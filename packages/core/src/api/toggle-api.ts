import type { Container } from 'inversify'
import { runJob, UNSCOPED } from '../ambient/storage.js'
import type { Analytics } from '../analytics/analytics.js'
import type { TogglePlugin } from './plugin.js'
import { NO_CONTEXT, type ToggleContext } from '../context/context.js'
import { ConfigurationError, InvalidInputError, ToggleError } from '../errors.js'
import type { FeaturePatch } from '../features/feature.js'
import type { Features } from '../write/features.js'
import type { Conditional, ConditionalOptions } from '../providers/conditional.js'
import type { StoreStatus } from '../sync/health.js'
import type { Snapshots } from '../sync/snapshots.js'
import { statusOf } from '../values/parse-boolean.js'
import { show } from '../values/show.js'
import { alternatives } from '../values/suggest.js'
import { ToggleChecks } from '../check/checks.js'
import type { Engine } from '../check/engine.js'
import { Evaluation } from '../check/evaluation.js'
import type { ToggleEvents } from '../runtime/events.js'
import type { ToggleName, ToggleStatus } from '../features/names.js'
import { previewScope } from '../check/preview.js'
import type { Link } from '../chain/link.js'
import type { AdapterOptions, ScopeOptions } from '../check/scope-state.js'
import { ToggleScope } from '../check/scope.js'
import type { Settings } from '../runtime/settings.js'
import type { WebhookStatus } from '../webhooks/status.js'
import type { Webhooks } from '../webhooks/webhooks.js'

/** For health checks. Plain JSON. */
export interface ToggleApiStatus {
  /** Whether `ready()` has resolved. */
  ready: boolean
  /** Whether every store is `ok`. */
  healthy: boolean
  environment: string
  timeZone: string
  /** The chain, in order. */
  providers: { name: string; driver: string }[]
  stores: StoreStatus[]
  /** Present when there are webhooks. A failing one does not make the API unhealthy. */
  webhooks?: WebhookStatus[]
}

/** What `createToggleApi` has put together. */
export interface ApiParts extends Engine {
  container: Container
  settings: Settings
  analytics: Analytics
  snapshots: Snapshots | undefined
  webhooks: Webhooks | undefined
}

/** `when` finishes its scope, so a job that never ends is slow. */
const JOB: AdapterOptions = { onExposure() {} }

/** The toggles of one application. `createToggleApi` makes it, and infers `Provider`: what its chain can hold. */
export class ToggleApi<Provider extends object = object> extends ToggleChecks {
  readonly container: Container
  /** Usage counts, stale toggles and experiment results. */
  readonly analytics: Analytics

  private readonly managers = new WeakMap<Link, Features>()
  private readonly booting: Promise<unknown>[] = []
  private readying: Promise<void> | undefined
  private isReady = false
  private closing: Promise<void> | undefined

  /** @internal */
  constructor(private readonly parts: ApiParts) {
    super(parts, false)
    this.container = parts.container
    this.analytics = parts.analytics
  }

  /** The store of the `repository` option, else the first writable one in the chain. */
  get features(): Features {
    return this.featuresOf(undefined)
  }

  /** The stored features of one provider. */
  featuresIn(provider: string): Features {
    return this.featuresOf(provider)
  }

  /** One request's or job's view. */
  scope<Request = unknown>(options: ScopeOptions<Request> = {}): ToggleScope {
    return new ToggleScope(this.parts, options as ScopeOptions)
  }

  /** Answers as they would be after `features.update(name, patch)`. Nothing is stored or counted. */
  preview(
    name: string,
    patch: FeaturePatch,
    context?: ToggleContext,
  ): Pick<ToggleScope, 'isActive' | 'variant' | 'value' | 'explain' | 'getNames' | 'getToggles' | 'settle'> {
    return previewScope(this.parts, name, patch, context)
  }

  /**
   * Defines a toggle by a function. Deferred, it runs at a check, once in a scope. With `defer: false` it runs now,
   * without a context, and that value stands until `refresh`.
   */
  setConditional<Request = unknown>(
    name: string,
    conditional: Conditional<Request>,
    options?: ConditionalOptions,
  ): this {
    const { conditionals, chain } = this.parts
    conditionals.set(name, conditional as Conditional, options)
    if (!chain.links.some(({ provider, driver }) => provider === conditionals || driver === 'conditional')) {
      chain.reporter.warnOnce(
        "Conditionals and policies are asked only with { driver: 'conditional' } in providers.",
      )
    }
    return this
  }

  /** Replaces the chain. Entries that stay the same keep their providers. With a new store, await it. */
  setProviders(providers: readonly Provider[]): Promise<void> {
    return this.parts.providers.replace(providers)
  }

  /** Reads one provider, or all, again in full. Rejects if one fails; its last known state then holds. */
  async refresh(provider?: string): Promise<void> {
    const { providers } = this.parts
    await providers.refresh(provider === undefined ? undefined : [providers.link(provider)])
  }

  /**
   * What an adapter awaits before each request. Undefined, unless a store has yet to be read, the process has just
   * been frozen, or `cache.enabled` is false. It never rejects, and does not wait for a store that is known to be away.
   */
  beforeRequest(): Promise<void> | undefined {
    let waits: Promise<void>[] | undefined
    for (const store of this.parts.providers.stores) {
      const wait = store.beforeRequest()
      if (wait) (waits ??= []).push(wait)
    }
    return waits && Promise.all(waits).then(() => {})
  }

  /**
   * For a platform that freezes the process after a response: hand this to its `waitUntil`, and the usage counts and
   * the outcomes for releases are written first, and webhooks that are due are posted. Requests share one write a
   * second. It never rejects.
   */
  async afterRequest(): Promise<void> {
    const { providers, webhooks } = this.parts
    // The outcomes may cause a step or a rollback, which is then posted too.
    const reported = providers.reportOutcomes().then(() => webhooks?.flush())
    await Promise.all([this.analytics.flushSoon(), reported])
  }

  /**
   * Wraps a scheduled job so that it runs only while the toggle matches `status`. Each run checks anew, in a scope
   * of its own, which is the job's `this`. While the toggle cannot be known, the job does not run.
   *
   * @example new Cron('0 3 * * *', toggles.when('nightly_report', sendReport))
   */
  when<Args extends unknown[], Result>(
    name: ToggleName,
    job: (this: ToggleScope, ...args: Args) => Result,
    status: ToggleStatus = true,
  ): (...args: Args) => Promise<Awaited<Result> | undefined> {
    if (typeof job !== 'function')
      throw new InvalidInputError('INVALID_INPUT', `A job must be a function, not ${show(job)}.`)
    const wanted = statusOf(status, `when(${show(name)})`)
    return async (...args): Promise<Awaited<Result> | undefined> => {
      if (!this.isReady) await this.ready()
      const syncing = this.beforeRequest()
      if (syncing) await syncing
      const scope = this.scope(JOB)
      const active = await scope.isActiveAsync(name)
      const why = scope.whyUnknown(name)
      if (why === undefined && active === wanted) return runJob(this, scope, () => job.apply(scope, args))
      scope.state.finish(why === undefined ? false : undefined)
      if (why === undefined) return undefined
      const message = `A job did not run, because the toggle ${show(name)} cannot be known: ${why.replace(/\.$/, '')}.`
      this.parts.chain.reporter.error(new ToggleError('JOB_SKIPPED', message), name)
      return undefined
    }
  }

  /** Loads the stores. Settles once each has loaded, failed or been silent for `timeout`; only `failFast` rejects. */
  ready(): Promise<void> {
    return (this.readying ??= this.load().catch((error: unknown) => {
      this.readying = undefined
      throw error
    }))
  }

  status(): ToggleApiStatus {
    const { chain, providers, settings, webhooks } = this.parts
    const stores = providers.stores.map((store) => store.status())
    return {
      ready: this.isReady,
      healthy: stores.every(({ state }) => state === 'ok'),
      environment: settings.environment,
      timeZone: settings.timeZone,
      providers: chain.links.map(({ name, driver }) => ({ name, driver })),
      stores,
      ...(webhooks && { webhooks: webhooks.status() }),
    }
  }

  /** Writes `cache.snapshot` now, or removes it. It is kept up to date without this, too. */
  async snapshot({ clear = false } = {}): Promise<void> {
    const { snapshots, providers } = this.parts
    if (!snapshots) {
      throw new ConfigurationError(
        'INVALID_CONFIGURATION',
        'No snapshot is set up. Set cache.snapshot to snapshotFile(path).',
      )
    }
    if (clear) return snapshots.storage.clear()
    await Promise.all(providers.stores.map((store) => store.load()))
    await snapshots.save()
  }

  /** @returns the function that removes the listener */
  on<Name extends keyof ToggleEvents>(
    event: Name,
    listener: (event: ToggleEvents[Name]) => unknown,
  ): () => void {
    const { chain } = this.parts
    const known = Object.keys(chain.reporter.listeners)
    if (!known.includes(event)) {
      throw new InvalidInputError(
        'INVALID_INPUT',
        `Unknown event ${show(event)}. ${alternatives(String(event), known)}`,
      )
    }
    const remove = chain.reporter.on(event, listener)
    if (event !== 'evaluation') return remove
    // Routes have shortcuts only while no one listens, which is why the event costs nothing until then.
    chain.invalidate()
    return () => {
      remove()
      chain.invalidate()
    }
  }

  /** Finishes writes, flushes the counts, and leaves no timer or socket. Your own clients stay open. */
  close(): Promise<void> {
    const { analytics, providers, snapshots } = this.parts
    return (this.closing ??= (async () => {
      await analytics.close()
      await providers.close()
      await snapshots?.close()
    })())
  }

  /** @internal */
  boot(plugins: readonly TogglePlugin[]): void {
    for (const plugin of plugins) {
      const booted = plugin.boot?.(this)
      if (booted)
        this.booting.push(
          this.parts.providers.guard(plugin.name, () => booted).catch((error: unknown) => error),
        )
    }
  }

  /** @internal */
  protected evaluation(context: ToggleContext | undefined): Evaluation {
    return new Evaluation(this.parts.chain, context ?? NO_CONTEXT, UNSCOPED)
  }

  private featuresOf(provider: string | undefined): Features {
    const { link } = this.parts.providers.store(provider)
    let features = this.managers.get(link)
    if (!features) this.managers.set(link, (features = this.manager(provider, () => {})))
    return features
  }

  private async load(): Promise<void> {
    const { providers, snapshots, settings, webhooks } = this.parts
    const [, ...failures] = await Promise.all([providers.load(), ...this.booting])
    const failure = failures.find((error) => error !== undefined)
    if (failure && settings.failFast) throw failure as Error
    await snapshots?.saveChanges()
    if (webhooks) await webhooks.ready()
    this.isReady = true
  }
}
