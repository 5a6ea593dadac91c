import { asStoreError, ConfigurationError } from '../errors.js'
import { ConditionalProvider } from '../providers/conditional.js'
import { IndexedProvider } from '../providers/indexed-provider.js'
import { RepositoryProvider } from '../providers/repository.js'
import type { Releases } from '../releases/releases.js'
import type { FeatureStore } from '../sync/feature-store.js'
import { closedError, Timers } from '../runtime/timers.js'
import { show } from '../values/show.js'
import { alternatives } from '../values/suggest.js'
import type { Writer } from '../write/writer.js'
import type { Chain } from './chain.js'
import type { LinkMaker } from './link-maker.js'
import { storesOf, type Link } from './link.js'
import type { Settings } from '../runtime/settings.js'

interface StoreLink {
  link: Link
  store: FeatureStore
  writer: Writer
  releases: Releases
}

const storeLink = (link: Link): StoreLink | undefined =>
  link.provider instanceof RepositoryProvider
    ? { link, store: link.provider.store, writer: link.provider.writer, releases: link.provider.releases }
    : undefined

/** The providers that one API has in use: it finds, loads, replaces and closes them. */
export class Providers {
  /** It takes the writes: that of the `repository` option, else the first writable one, else the first. */
  defaultStore: StoreLink | undefined
  stores: readonly FeatureStore[] = []

  private readonly timers: Timers
  /** The store of the `repository` option, which is in use even if it is not in the chain. */
  private preferred: StoreLink | undefined
  /** Lists that wait for their stores before they become the chain, oldest first. */
  private waiting: (readonly Link[])[] = []
  private unwatch: (() => void)[] = []
  private closed = false

  constructor(
    private readonly chain: Chain,
    private readonly maker: LinkMaker,
    private readonly settings: Settings,
  ) {
    this.timers = new Timers(settings.timeout)
  }

  start(configs: unknown, preferred: Link | undefined): void {
    this.preferred = preferred && storeLink(preferred)
    this.install(this.maker.make(configs, []))
  }

  /** A bad list throws at once. The old chain answers until the new one's stores have had their time to load. */
  replace(configs: unknown): Promise<void> {
    if (this.closed) throw closedError()
    const old = this.chain.links
    const added: Link[] = []
    let links: Link[]
    try {
      links = this.maker.make(configs, old, (link) => added.push(link))
    } catch (error) {
      void this.retire(added)
      throw error
    }
    const end = (loaded: boolean) => {
      const wanted = loaded && !this.closed && this.waiting.at(-1) === links
      const unused = wanted ? this.chain.links : links
      // Older lists are overtaken, and must not come in after this one.
      this.waiting = this.waiting.map((list) => (list === links ? [] : list))
      if (wanted) this.install(links)
      if (this.waiting.every((list) => list.length === 0)) this.waiting = []
      return this.retire(unused)
    }
    this.waiting.push(links)
    const loading = this.load(added)
    if (added.flatMap(storesOf).every(({ replica }) => replica.source !== 'none')) {
      return Promise.all([end(true), loading]).then(() => {})
    }
    return loading.then(
      () => end(true),
      (error: Error) => end(false).then(() => Promise.reject(error)),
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
  async load(links = this.inUse()): Promise<void> {
    const loads = links.flatMap(({ name, provider, served }) => [
      ...served.map(({ store }) => store.load()),
      // A conditional with `defer: false` has only just run: it is waited for, and not repeated.
      this.guard(name, () =>
        provider instanceof ConditionalProvider ? provider.settled() : refreshOwn(provider),
      ),
    ])
    await Promise.all(loads.map((load) => (this.settings.failFast ? load : load.catch(() => {}))))
  }

  async refresh(links = this.inUse()): Promise<void> {
    const results = await Promise.allSettled(
      links.flatMap(({ name, provider, served }) => [
        ...served.map(({ store }) => store.refresh()),
        this.guard(name, () => refreshOwn(provider)),
      ]),
    )
    for (const result of results) if (result.status === 'rejected') throw result.reason
  }

  /** Runs a user's code under the time limit, and reports its failure. */
  async guard(subject: string, work: () => void | Promise<void>): Promise<void> {
    try {
      const running = work()
      if (running) await this.timers.limit(() => running)
    } catch (cause) {
      const error = asStoreError(cause)
      this.chain.reporter.error(error, subject)
      throw error
    }
  }

  /** Before the process is frozen. Never rejects. */
  async reportOutcomes(): Promise<void> {
    for (const { served } of this.inUse()) for (const { releases } of served) await releases.reportSoon()
  }

  async close(): Promise<void> {
    const links = [...this.inUse(), ...this.waiting.flat()]
    this.closed = true
    await Promise.all([this.closeOwn(links), this.maker.closeStores(() => true)])
    this.timers.close()
  }

  private inUse(): readonly Link[] {
    const { links } = this.chain
    const preferred = this.defaultStore?.link
    return preferred && !links.includes(preferred) ? [...links, preferred] : links
  }

  /** Closes what those links have, and neither the chain nor a waiting list needs. */
  private async retire(links: readonly Link[]): Promise<void> {
    if (this.closed) return
    const needed = [...this.inUse(), ...this.waiting.flat()]
    const unused = links.filter(({ provider }) => !needed.some((link) => link.provider === provider))
    // The `repository` driver's store belongs to the API, and may come back with the next list.
    const stores = unused.flatMap((link) => (link.driver === 'repository' ? [] : link.served))
    const goes = (provider: RepositoryProvider) =>
      stores.includes(provider) && !needed.some(({ served }) => served.includes(provider))
    await Promise.all([this.closeOwn(unused), this.maker.closeStores(goes)])
  }

  private async closeOwn(links: readonly Link[]): Promise<void> {
    const names = new Map(links.map(({ provider, name }) => [provider, name]))
    await Promise.allSettled(
      Array.from(names, ([provider, name]) =>
        this.guard(name, () => (provider instanceof RepositoryProvider ? undefined : provider.close?.())),
      ),
    )
  }

  private install(links: readonly Link[]): void {
    const { chain, preferred } = this
    for (const stop of this.unwatch) stop()
    const providers = new Set(links.flatMap(({ provider, served }) => [provider, ...served]))
    this.unwatch = [...providers].flatMap((provider) =>
      provider instanceof IndexedProvider ? provider.watch((name) => chain.invalidate(name)) : [],
    )
    for (const link of links) for (const store of storesOf(link)) store.name = link.name
    chain.setLinks(links)
    const stores = links.flatMap((link) => storeLink(link) ?? [])
    this.defaultStore = preferred
      ? (stores.find(({ store }) => store === preferred.store) ?? preferred)
      : (stores.find(({ store }) => !store.repository.readOnly) ?? stores[0])
    this.stores = [...new Set(this.inUse().flatMap(storesOf))]
    if (!chain.session && chain.queries.some(({ sticky }) => sticky)) {
      chain.reporter.warnOnce("Sticky overrides are read back only with { driver: 'session' } in providers.")
    }
  }
}

/** A store is loaded through its link, whoever wraps it. */
function refreshOwn(provider: Link['provider']): void | Promise<void> {
  return provider instanceof RepositoryProvider ? undefined : provider.refresh?.()
}
