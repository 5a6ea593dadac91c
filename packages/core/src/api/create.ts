import { Analytics } from '../analytics/analytics.js'
import { composeContainer } from './compose.js'
import { resolverFor } from '../check/resolver.js'
import { construct } from '../container/construct.js'
import type { TogglePlugin } from './plugin.js'
import { TOKENS } from '../container/tokens.js'
import { ConfigurationError } from '../errors.js'
import type { FeatureRepository } from '../features/repository.js'
import { builtInDrivers } from '../providers/built-in.js'
import { ConditionalProvider } from '../providers/conditional.js'
import type { Driver, ProviderConfig } from '../providers/driver.js'
import type { DriverRegistry } from '../providers/registry.js'
import type { RepositoryProviderFactory } from '../providers/repository.js'
import { Snapshots } from '../sync/snapshots.js'
import { show } from '../values/show.js'
import { Webhooks } from '../webhooks/webhooks.js'
import { Chain } from '../chain/chain.js'
import { LinkMaker } from '../chain/link-maker.js'
import type { ToggleOptions } from './options.js'
import { Providers } from '../chain/providers.js'
import { Reporter, type Logger } from '../runtime/reporter.js'
import { settingsFrom } from './settings.js'
import { ToggleApi } from './toggle-api.js'

const DEFAULT_PROVIDERS = [{ driver: 'conditional' }, { driver: 'repository' }, { driver: 'local' }]

function addPolicies(api: ToggleApi, policies: ToggleOptions['policies'] = {}): void {
  for (const [name, type] of Object.entries(policies)) {
    const policy =
      typeof type === 'function' ? construct(type, api.container, `The policy ${show(name)}`) : undefined
    if (typeof policy?.isActive !== 'function') {
      const problem = `The policy ${show(name)} must be a class with isActive(context, request).`
      throw new ConfigurationError('INVALID_CONFIGURATION', problem)
    }
    api.setConditional(name, (context, request) => policy.isActive(context, request))
  }
}

/**
 * Creates the toggles of an application. It starts no timer and no I/O: `ready()` loads the stores.
 *
 * @example
 * const toggles = createToggleApi({ repository: new KnexFeatureRepository(knex) })
 * await toggles.ready()
 * toggles.isActive('new_checkout', { user_id: 7 })
 */
export function createToggleApi<Drivers extends Record<string, Driver> = Record<never, Driver>>(
  given: ToggleOptions<Drivers> = {},
): ToggleApi<ProviderConfig<Drivers>> {
  const options = given as unknown as ToggleOptions
  const settings = settingsFrom(options)
  const container = composeContainer(options)
  const reporter = new Reporter(() => container.get<Logger>(TOKENS.Logger))
  const chain = new Chain(reporter, settings.strict, () => analytics.start())
  const conditionals = new ConditionalProvider(reporter, resolverFor(chain))

  const addDrivers = (drivers: Record<string, Driver>, keepExisting = false) => {
    const registry = container.get<DriverRegistry>(TOKENS.DriverRegistry)
    for (const [name, driver] of Object.entries(drivers)) {
      if (!keepExisting || !registry.names().includes(name)) registry.register(name, driver)
    }
  }
  const defaultRepository = container.get<FeatureRepository>(TOKENS.FeatureRepository)
  const plugins = container.get<TogglePlugin[]>(TOKENS.Plugins)
  for (const plugin of plugins) plugin.register(container)
  addDrivers(builtInDrivers(settings, reporter, conditionals), true)
  addDrivers(options.drivers ?? {})

  // Plugins may have rebound these. From here on, nothing on the check path asks the container.
  const clock = container.get<() => number>(TOKENS.Clock)
  const repository = container.get<FeatureRepository>(TOKENS.FeatureRepository)
  const { snapshot } = settings.cache
  const snapshots = snapshot && new Snapshots(snapshot, () => providers.stores, settings.timeout, reporter)
  const webhooks =
    settings.webhooks.length > 0
      ? new Webhooks(settings.webhooks, () => providers.stores, reporter)
      : undefined
  const maker = new LinkMaker(
    container,
    {
      settings,
      clock,
      reporter,
      saved: async (store) => snapshots?.take(store),
      changed() {
        snapshots?.changed()
        webhooks?.changed()
      },
      blank:
        options.repository || options.container?.isBound(TOKENS.FeatureRepository)
          ? undefined
          : defaultRepository,
      stores: () => providers.stores,
    },
    conditionals.resolver,
  )
  const providers: Providers = new Providers(chain, maker, settings)
  const analytics: Analytics = new Analytics({ chain, providers, settings, clock })
  const { experiments } = analytics
  const api = new ToggleApi({
    chain,
    providers,
    experiments,
    container,
    settings,
    conditionals,
    analytics,
    snapshots,
    webhooks,
  })
  const serve: RepositoryProviderFactory = (repository, hooks) => {
    const provider = maker.serve(repository, hooks)
    webhooks?.follow(provider.writer)
    return provider
  }
  container.bind(TOKENS.ToggleApi).toConstantValue(api)
  container.bind<RepositoryProviderFactory>(TOKENS.RepositoryProviderFactory).toConstantValue(serve)

  const chosen = options.repository !== undefined || repository !== defaultRepository
  const preferred = chosen ? maker.link('repository', 'repository', () => serve(repository)) : undefined
  providers.start(options.providers ?? DEFAULT_PROVIDERS, preferred)
  addPolicies(api, options.policies)
  api.boot(plugins)
  return api
}
