import type { Container } from 'inversify'
import { construct, isClass } from '../container/construct.js'
import { TOKENS } from '../container/tokens.js'
import { ConfigurationError } from '../errors.js'
import { assertKnownKeys } from '../values/known-keys.js'
import { show } from '../values/show.js'
import { alternatives } from '../values/suggest.js'
import type { Driver } from './driver.js'
import type { ToggleProvider } from './provider.js'

const PACKAGES = new Map([
  ['knex', 'knexDriver from @togglery/store-knex (or togglery/store-knex)'],
  ['redis', 'redisDriver from @togglery/store-redis (or togglery/store-redis)'],
])

/** The drivers by name. A plugin gets it from the container under `TOKENS.DriverRegistry`. */
export class DriverRegistry {
  private readonly drivers = new Map<string, Driver>()

  /** A name that is taken is overridden. */
  register(name: string, driver: Driver): void {
    if (typeof driver !== 'function') {
      const problem = `The driver ${show(name)} must be a factory or a class, not ${show(driver)}.`
      throw new ConfigurationError('INVALID_CONFIGURATION', problem)
    }
    this.drivers.set(name, driver)
  }

  names(): string[] {
    return [...this.drivers.keys()]
  }

  create(name: string, options: Record<string, unknown>, container: Container): ToggleProvider {
    const driver = this.drivers.get(name)
    if (!driver) {
      const fix = `Add ${PACKAGES.get(name) ?? 'your own'} under "drivers".`
      throw new ConfigurationError(
        'UNKNOWN_DRIVER',
        `Unknown driver ${show(name)}. ${alternatives(name, this.names())} ${fix}`,
      )
    }
    if (driver.optionNames) assertKnownKeys(options, driver.optionNames, `the ${name} driver`)
    const provider = isClass(driver)
      ? construct(driver, container, `The driver ${show(name)}`, [[TOKENS.ProviderOptions, options]])
      : driver(options as never, container)
    if (typeof provider?.resolve !== 'function' || typeof provider.names !== 'function') {
      const problem = `The driver ${show(name)} must give a provider with resolve() and names(), at once.`
      throw new ConfigurationError('INVALID_CONFIGURATION', problem)
    }
    return provider
  }
}
