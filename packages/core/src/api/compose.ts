import 'reflect-metadata/lite'
import { Container } from 'inversify'
import { consoleLogger } from '../runtime/reporter.js'
import type { ToggleOptions } from './options.js'
import { ConfigurationError } from '../errors.js'
import { MemoryFeatureRepository } from '../journal/memory-repository.js'
import { DriverRegistry } from '../providers/registry.js'
import { show } from '../values/show.js'
import type { TogglePlugin } from './plugin.js'
import { TOKENS } from '../container/tokens.js'

/** One of each name, the first: a plugin may be both listed and discovered. */
function checkPlugins(given: readonly TogglePlugin[]): TogglePlugin[] {
  for (const plugin of given) {
    if (typeof plugin?.name !== 'string' || typeof plugin.register !== 'function') {
      const problem = `A plugin must be { name, register(container) }, not ${show(plugin?.name ?? plugin)}.`
      throw new ConfigurationError('INVALID_CONFIGURATION', problem)
    }
  }
  return given.filter((plugin, index) => given.findIndex(({ name }) => name === plugin.name) === index)
}

/** The container with its default bindings. An option wins over the parent's binding, and that over the default. */
export function composeContainer(options: ToggleOptions): Container {
  const container = new Container({ parent: options.container })
  const provide = (token: symbol, given: unknown, fallback: () => unknown) => {
    if (given !== undefined || !container.isBound(token))
      container.bind(token).toConstantValue(given ?? fallback())
  }
  provide(TOKENS.Clock, options.clock, () => () => Date.now())
  provide(TOKENS.Logger, options.logger, () => consoleLogger)
  provide(TOKENS.FeatureRepository, options.repository, () => new MemoryFeatureRepository())
  provide(TOKENS.DriverRegistry, undefined, () => new DriverRegistry())
  container.bind(TOKENS.Plugins).toConstantValue(checkPlugins(options.plugins ?? []))
  return container
}
