import type { Container } from 'inversify'
import { TOKENS } from '../container/tokens.js'
import { asStoreError, ConfigurationError } from '../errors.js'
import type { FeatureRepository } from '../features/repository.js'
import { ConditionalProvider } from '../providers/conditional.js'
import { IndexedProvider } from '../providers/indexed-provider.js'
import { QuerystringProvider } from '../providers/querystring.js'
import type { DriverRegistry } from '../providers/registry.js'
import { RepositoryProvider } from '../providers/repository.js'
import { SessionProvider } from '../providers/session.js'
import { FeatureStore, type StoreHooks, type StoreServices } from '../sync/feature-store.js'
import { Timers } from '../sync/timers.js'
import { show } from '../values/show.js'
import { alternatives } from '../values/suggest.js'
import type { Chain } from './chain.js'
import { checkConfigs, sameConfig, type Config } from './provider-configs.js'
import type { Link } from './route.js'

interface StoreLink {
  link: Link
  store: FeatureStore
}

const storeLink = (link: Link): StoreLink | undefined =>
  link.provider instanceof RepositoryProvider ? { link, store: link.provider.store } : undefined

/** Makes, finds, refreshes and closes the providers of one API. */
export class Providers {
  /** It takes the writes: that of the `repository` option, else the first writable one, else the first. */
  defaultStore: StoreLink | undefined

  private readonly timers: Timers
  private readonly configs = new WeakMap<Link, Config>()
  /** One for each repository, also for one that a custom provider wraps. */
  private readonly served = new Map<FeatureRepository, RepositoryProvider>()
  private unwatch: (() => void)[] = []
  /** The store of the `repository` option, which takes the writes even if it is not in the chain. */
  private preferred: Link | undefined
  private replacing = 0

  constructor(
    private readonly chain: Chain,
    private readonly container: Container,
    private readonly services: StoreServices,
  ) {
    this.timers = new Timers(services.settings.timeout)
  }

  get stores(): FeatureStore[] {
    return [...this.served.values()].map(({ store }) => store)
  }

  serve(repository: FeatureRepository, hooks: StoreHooks = {}): RepositoryProvider {
    const provider =
      this.served.get(repository) ??
      new RepositoryProvider(new FeatureStore(repository, hooks, this.services))
    this.served.set(repository, provider)
    return provider
  }

  start(configs: unknown, repository: FeatureRepository | undefined): void {
    if (repository)
      this.preferred = {
        name: 'repository',
        driver: 'repository',
        provider: this.serve(repository),
        perRequest: false,
      }
    this.install(this.create(configs))
  }

  /** A bad list throws at once. The old chain answers until the new one's stores have had their time to load. */
  replace(configs: unknown): Promise<void> {
    const links = this.create(configs)
    const added = links.filter((link) => !this.chain.links.includes(link))
    const turn = ++this.replacing
    const loading = this.load(added)
    const swap = async () => {
      const unused = turn === this.replacing ? this.install(links) : added
      await this.retire(
        unused.filter(({ provider }) => !this.chain.links.some((link) => link.provider === provider)),
      )
    }
    const waits = added.some(
      ({ provider }) => provider instanceof RepositoryProvider && provider.store.replica.source === 'none',
    )
    if (!waits) return Promise.all([swap(), loading]).then(() => {})
    return loading.then(swap, (error: unknown) =>
      this.retire(added).then(() => Promise.reject(error as Error)),
    )
  }

  link(name: string): Link {
    const { links } = this.chain
    const found = links.find((link) => link.name === name)
    if (found) return found
    const known = links.map((link) => link.name)
    throw new ConfigurationError(
      'UNKNOWN_PROVIDER',
      `Unknown provider ${show(name)}. ${alternatives(String(name), known)}`,
    )
  }

  /** The store of that provider, or the default one. */
  store(name: string | undefined): StoreLink {
    const found = name === undefined ? this.defaultStore : storeLink(this.link(name))
    if (found) return found
    const problem =
      name === undefined ? 'No provider stores features.' : `The provider ${show(name)} stores no features.`
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      `${problem} Use a repository, knex or redis provider.`,
    )
  }

  /** The first load. A failure is reported, and rejects only under `failFast`. */
  async load(links = this.chain.links): Promise<void> {
    const loads = [...this.stores.map((store) => store.load()), ...this.refreshOthers(links, true)]
    await Promise.all(loads.map((load) => (this.services.settings.failFast ? load : load.catch(() => {}))))
  }

  async refresh(links?: readonly Link[]): Promise<void> {
    const stores = this.stores.filter(
      (store) => links?.some(({ provider }) => provider === this.served.get(store.repository)) ?? true,
    )
    const results = await Promise.allSettled([
      ...stores.map((store) => store.refresh()),
      ...this.refreshOthers(links ?? this.chain.links),
    ])
    for (const result of results) if (result.status === 'rejected') throw result.reason
  }

  /** Runs a user's code under the time limit, and reports its failure. */
  guard(subject: string, work: () => void | Promise<void>): Promise<void> {
    return this.timers
      .limit(async () => work())
      .catch((cause: unknown) => {
        const error = asStoreError(cause)
        this.services.reporter.error(error, subject)
        throw error
      })
  }

  async close(): Promise<void> {
    const others = this.chain.links.filter(({ provider }) => !(provider instanceof RepositoryProvider))
    await Promise.all([this.retire(others), ...this.stores.map((store) => store.close())])
    this.timers.close()
  }

  private refreshOthers(links: readonly Link[], first = false): Promise<void>[] {
    return links.flatMap(({ name, provider }) => {
      // A conditional with `defer: false` has only just run: the first load waits for it, and does not repeat it.
      if (first && provider instanceof ConditionalProvider) return this.guard(name, () => provider.settled())
      return provider.refresh && !(provider instanceof RepositoryProvider)
        ? this.guard(name, () => provider.refresh?.())
        : []
    })
  }

  private async retire(links: readonly Link[]): Promise<void> {
    await Promise.allSettled(
      links.map(({ name, provider, driver }) => {
        if (!(provider instanceof RepositoryProvider)) return this.guard(name, () => provider.close?.())
        // The `repository` driver's store belongs to the API, and may come back with the next list.
        if (driver === 'repository' || provider === this.preferred?.provider) return Promise.resolve()
        this.served.delete(provider.store.repository)
        return provider.close()
      }),
    )
  }

  private create(configs: unknown): Link[] {
    const registry = this.container.get<DriverRegistry>(TOKENS.DriverRegistry)
    const served = new Set(this.served.keys())
    try {
      return checkConfigs(configs).map((config) => {
        const kept = this.chain.links.find((link) => sameConfig(this.configs.get(link) as Config, config))
        if (kept) return kept
        const { driver, name = driver, ...options } = config
        const known = this.served.size
        const provider = registry.create(driver, options, this.container)
        for (const store of provider instanceof RepositoryProvider
          ? [provider.store]
          : this.stores.slice(known))
          store.name = name
        const link = {
          name,
          driver,
          provider,
          perRequest: provider instanceof QuerystringProvider || provider instanceof SessionProvider,
        }
        this.configs.set(link, { ...config })
        return link
      })
    } catch (error) {
      for (const repository of this.served.keys()) if (!served.has(repository)) this.served.delete(repository)
      throw error
    }
  }

  /** Returns the links that were in the chain. */
  private install(links: readonly Link[]): readonly Link[] {
    const { chain } = this
    const old = chain.links
    for (const stop of this.unwatch) stop()
    this.unwatch = links.flatMap(({ provider }) =>
      provider instanceof IndexedProvider ? provider.watch((name) => chain.invalidate(name)) : [],
    )
    chain.setLinks(links)
    const stores = links.flatMap((link) => storeLink(link) ?? [])
    const preferred = this.preferred && storeLink(this.preferred)
    this.defaultStore = preferred
      ? (stores.find(({ store }) => store === preferred.store) ?? preferred)
      : (stores.find(({ store }) => !store.repository.readOnly) ?? stores[0])
    if (!chain.session && chain.queries.some(({ sticky }) => sticky)) {
      chain.reporter.warnOnce("Sticky overrides are read back only with { driver: 'session' } in providers.")
    }
    return old
  }
}
