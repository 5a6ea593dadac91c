import type { ToggleOptions } from '../api/options.js'
import { ConfigurationError } from '../errors.js'
import type { FeatureRepository } from '../features/repository.js'
import type { Driver } from '../providers/driver.js'
import { isRecord } from '../values/json.js'
import { assertKnownKeys } from '../values/known-keys.js'
import { show } from '../values/show.js'
import { closest } from '../values/suggest.js'

/** For `togglery scan`. Paths are relative to the configuration file. */
export interface ScanConfig {
  /** Folders, files or globs. Default: the whole project. */
  paths?: readonly string[]
  /** Patterns to leave out, written as in `.gitignore`. */
  exclude?: readonly string[]
  /** Your own functions and methods whose first argument is the name of a toggle. */
  functions?: readonly string[]
  /** Names that are never reported or added. */
  ignoreNames?: readonly string[]
  /** Whether `scan --add` creates features switched on. Default: false. */
  defaultEnabled?: boolean
}

/** A store's URL, an export file's path or a repository. Undefined where its environment variable is not set. */
type NamedStore = string | FeatureRepository | undefined

/** The default export of `togglery.config.ts`: the options of `createToggleApi`, and the command's own. */
export interface ToggleConfig<
  Drivers extends Record<string, Driver> = Record<never, Driver>,
> extends ToggleOptions<Drivers> {
  scan?: ScanConfig
  /**
   * Names for `togglery diff`, `promote` and `--store`. The application never opens them, and the command only those
   * that it is asked for, which is when it calls a function.
   *
   * @example stores: { staging: process.env.STAGING_STORE, production: process.env.PRODUCTION_STORE }
   */
  stores?: Readonly<Record<string, NamedStore | (() => NamedStore | Promise<NamedStore>)>>
  /** Where `togglery types` writes, relative to the configuration file. */
  typesFile?: string
  /** Runs at the end of `toggles.close()`: the place to end the connections that this file opens. */
  onClose?: () => unknown
}

/**
 * Types the default export of `togglery.config.ts`.
 *
 * @example export default defineConfig({ repository: new KnexFeatureRepository(knex), scan: { paths: ['src'] } })
 */
export function defineConfig<Drivers extends Record<string, Driver> = Record<never, Driver>>(
  config: ToggleConfig<Drivers>,
): ToggleConfig<Drivers> {
  return config
}

const LISTS = ['paths', 'exclude', 'functions', 'ignoreNames'] as const
const OWN_KEYS = ['scan', 'stores', 'typesFile', 'onClose']

const isText = (value: unknown) => typeof value === 'string' && value !== ''

/** Checks what `createToggleApi` never sees. */
export function checkConfig(config: unknown, file: string): ToggleConfig {
  const expect = (option: string, value: unknown, holds: boolean, expected: string) => {
    if (value === undefined || holds) return
    const problem = `The option "${option}" in ${file} must be ${expected}, not ${show(value)}.`
    throw new ConfigurationError('INVALID_CONFIGURATION', problem)
  }
  if (!isRecord(config)) {
    const problem = `${file} must end in "export default defineConfig({ … })". Its default export is ${show(config)}.`
    throw new ConfigurationError('INVALID_CONFIGURATION', problem)
  }
  const misspelt = Object.keys(config).find((key) => !OWN_KEYS.includes(key) && closest(key, OWN_KEYS))
  if (misspelt !== undefined) {
    const problem = `Unknown option ${show(misspelt)} in ${file}. Did you mean ${show(closest(misspelt, OWN_KEYS))}?`
    throw new ConfigurationError('UNKNOWN_OPTION', problem)
  }
  const { scan, stores, typesFile, onClose, plugins } = config
  expect('scan', scan, isRecord(scan), 'an object')
  // Its entries are checked when they are used: one that this machine lacks must not stop the application.
  if (stores !== undefined && !isRecord(stores)) {
    // The value is not shown, since it may be a URL with a password.
    const problem = `The option "stores" in ${file} must be an object of names, such as { staging: 'postgres://…' }.`
    throw new ConfigurationError('INVALID_CONFIGURATION', problem)
  }
  expect('typesFile', typesFile, isText(typesFile), 'a path')
  expect('onClose', onClose, typeof onClose === 'function', 'a function')
  expect('plugins', plugins, Array.isArray(plugins), 'a list')
  if (isRecord(scan)) {
    assertKnownKeys(scan, [...LISTS, 'defaultEnabled'], `"scan" in ${file}`)
    for (const key of LISTS) {
      const list = scan[key]
      expect(`scan.${key}`, list, Array.isArray(list) && list.every(isText), 'a list of texts')
    }
    const { defaultEnabled } = scan
    expect('scan.defaultEnabled', defaultEnabled, typeof defaultEnabled === 'boolean', 'true or false')
  }
  return config
}
