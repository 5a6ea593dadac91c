import { ConfigurationError } from '../errors.js'
import { isRecord } from '../values/json.js'
import { show } from '../values/show.js'

/** One entry of `providers`. */
export type Config = Record<string, unknown> & { driver: string; name?: string }

export const sameConfig = (a: Config, b: Config) =>
  Object.keys(a).length === Object.keys(b).length &&
  Object.keys(a).every((key) => key in b && a[key] === b[key])

export function checkConfigs(configs: unknown): Config[] {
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
