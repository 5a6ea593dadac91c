import type { Reporter } from '../runtime/reporter.js'
import type { Settings } from '../runtime/settings.js'
import { TOKENS } from '../container/tokens.js'
import { ConfigurationError } from '../errors.js'
import type { FeatureRepository } from '../features/repository.js'
import { show } from '../values/show.js'
import type { ConditionalProvider } from './conditional.js'
import { defineDriver, type ToggleDrivers } from './driver.js'
import { LocalProvider } from './local.js'
import { QuerystringProvider, type QuerystringOptions } from './querystring.js'
import { repositoryProvider } from './repository.js'
import { SessionProvider, type SessionOptions } from './session.js'

function assertTypes<Options extends object>(
  driver: string,
  options: Options,
  types: Record<string, string>,
): Options {
  for (const [key, value] of Object.entries(options)) {
    const type = types[key] ?? 'string'
    if (value === undefined || typeof value === type || (key === 'apiKey' && value === null)) continue
    const problem = `The option "${key}" of the ${driver} driver must be a ${type}, not ${show(value)}.`
    throw new ConfigurationError('INVALID_CONFIGURATION', problem)
  }
  return options
}

export function builtInDrivers(
  settings: Settings,
  reporter: Reporter,
  conditionals: ConditionalProvider,
): Pick<ToggleDrivers, 'local' | 'conditional' | 'querystring' | 'session' | 'repository'> {
  return {
    local: defineDriver(['toggles'], (options) => {
      const { toggles = settings.toggles } = assertTypes('local', options, { toggles: 'object' })
      return new LocalProvider(toggles, reporter, conditionals.resolver)
    }),
    conditional: defineDriver([], () => conditionals),
    querystring: defineDriver<QuerystringOptions>(
      ['activeKey', 'inactiveKey', 'variantKey', 'apiKey', 'apiInputKey', 'sticky'],
      (options) =>
        new QuerystringProvider(
          assertTypes('querystring', options, { sticky: 'boolean' }),
          settings.environment,
          reporter,
        ),
    ),
    session: defineDriver<SessionOptions>(
      ['key'],
      (options) => new SessionProvider(assertTypes('session', options, {})),
    ),
    repository: defineDriver([], (_options, container) =>
      repositoryProvider(container, container.get<FeatureRepository>(TOKENS.FeatureRepository)),
    ),
  }
}
