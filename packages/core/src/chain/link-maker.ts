import type { Container } from 'inversify'
import { TOKENS } from '../container/tokens.js'
import { ConfigurationError } from '../errors.js'
import type { FeatureRepository } from '../features/repository.js'
import type { Resolver } from '../providers/indexed-provider.js'
import type { ToggleProvider } from '../providers/provider.js'
import { QuerystringProvider } from '../providers/querystring.js'
import type { DriverRegistry } from '../providers/registry.js'
import { RepositoryProvider } from '../providers/repository.js'
import { SessionProvider } from '../providers/session.js'
import { FeatureStore, type StoreHooks, type StoreServices } from '../sync/feature-store.js'
import { isRecord } from '../values/json.js'
import { show } from '../values/show.js'
import type { Link } from './link.js'

/** One entry of `providers`. */
type Config = Record<string, unknown> & { driver: string; name?: string }

const sameConfig = (a: Config, b: Config) =>
  Object.keys(a).length === Object.keys(b).length &&
  Object.keys(a).every((key) => key in b && a[key] === b[key])

function checkConfigs(configs: unknown): Config[] {
  const refuse = (problem: string) => new ConfigurationError('INVALID_CONFIGURATION', problem)
  if (!Array.isArray(configs)) throw refuse(`"providers" must be a list, not ${show(configs)}.`)
  const names = new Set<unknown>()
  for (const [index, config] of (configs as unknown[]).entries()) {
    if (!isRecord(config) || typeof config.driver !== 'string' || typeof (config.name ?? '') !== 'string') {
      throw refuse(`providers[${index}] must be like { driver: 'local' }, not ${show(config)}.`)
    }
    const name = config.name ?? config.driver
    if (names.has(name)) throw refuse(`Two providers are called ${show(name)}. Give one of them a "name".`)
    names.add(name)
  }
  return configs as Config[]
}

/** Makes the links of a chain from the `providers` option, with one store for each repository. */
export class LinkMaker {
  private readonly configs = new WeakMap<Link, Config>()
  private readonly served = new Map<FeatureRepository, RepositoryProvider>()
  /** The stores that the driver now running has asked for. */
  private asked: RepositoryProvider[] = []

  constructor(
    private readonly container: Container,
    private readonly services: StoreServices,
    private readonly resolver: Resolver,
  ) {}

  /** What `repositoryProvider` calls. */
  readonly serve = (repository: FeatureRepository, hooks: StoreHooks = {}): RepositoryProvider => {
    const provider =
      this.served.get(repository) ??
      new RepositoryProvider(new FeatureStore(repository, hooks, this.services), this.resolver)
    this.served.set(repository, provider)
    this.asked.push(provider)
    return provider
  }

  /** An entry that is the same as for one of `existing` keeps that link. `made` hears of each new one. */
  make(configs: unknown, existing: readonly Link[], made?: (link: Link) => void): Link[] {
    const registry = this.container.get<DriverRegistry>(TOKENS.DriverRegistry)
    return checkConfigs(configs).map((config) => {
      const kept = existing.find((link) => sameConfig(this.configs.get(link) as Config, config))
      if (kept) return kept
      const { driver, name = driver, ...options } = config
      const link = this.link(name, driver, () => registry.create(driver, options, this.container))
      this.configs.set(link, { ...config })
      made?.(link)
      return link
    })
  }

  link(name: string, driver: string, create: () => ToggleProvider): Link {
    const served: RepositoryProvider[] = (this.asked = [])
    const provider = create()
    this.asked = []
    if (provider instanceof RepositoryProvider && !served.includes(provider)) served.push(provider)
    // A new store needs its name to find its snapshot. One in use keeps its own until the link is in the chain.
    for (const { store } of served) if (!this.services.stores().includes(store)) store.name = name
    const perRequest = provider instanceof QuerystringProvider || provider instanceof SessionProvider
    return { name, driver, provider, perRequest, served }
  }

  async closeStores(goes: (provider: RepositoryProvider) => boolean): Promise<void> {
    const going = [...this.served.values()].filter(goes)
    for (const { store } of going) this.served.delete(store.repository)
    await Promise.all(going.map((provider) => provider.close()))
  }
}
