import { existsSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { createToggleApi } from '../api/create.js'
import type { ToggleOptions } from '../api/options.js'
import type { ToggleApi } from '../api/toggle-api.js'
import { ConfigurationError } from '../errors.js'
import { findConfigFile, readConfigFile, type FallbackModules } from './config-file.js'
import type { ToggleConfig } from './define-config.js'
import { discoverPlugins } from './discover-plugins.js'

export interface LoadOptions {
  /** Where the search for the file starts. Default: the current folder. */
  cwd?: string
  /** The file itself, relative to `cwd`. False: no file, only the discovered plugins. */
  config?: string | false
}

/** What `loadToggleConfig` has found. */
export interface LoadedConfig extends Pick<ToggleConfig, 'scan' | 'stores' | 'typesFile' | 'onClose'> {
  /** Undefined when there is none. */
  file: string | undefined
  /** For `createToggleApi`, with the discovered plugins. */
  options: ToggleOptions
}

/** The path of the configuration file, without running it. */
export function findToggleConfig({ cwd = '.', config }: LoadOptions = {}): string | undefined {
  if (config === false) return undefined
  if (config === undefined) return findConfigFile(resolve(cwd))
  const file = resolve(cwd, config)
  if (existsSync(file)) return file
  throw new ConfigurationError('INVALID_CONFIGURATION', `The configuration file ${file} does not exist.`)
}

/**
 * Reads the configuration file and discovers plugins, for a tool that creates the API by itself. `fallbacks`
 * supplies packages that the file imports and the project has not installed.
 */
export async function loadToggleConfig(
  where: LoadOptions & { fallbacks?: FallbackModules } = {},
): Promise<LoadedConfig> {
  const file = findToggleConfig(where)
  const discovered = await discoverPlugins(file ? dirname(file) : resolve(where.cwd ?? '.'))
  const config = file ? await readConfigFile(file, where.fallbacks) : {}
  const { scan, stores, typesFile, onClose, plugins: listed = [], ...options } = config
  // The file's own come last, so that what they register wins.
  const plugins = [...discovered.filter(({ name }) => !listed.some((own) => own?.name === name)), ...listed]
  return { file, options: { ...options, plugins }, scan, stores, typesFile, onClose }
}

/**
 * The application's toggles, from `togglery.config.{ts,mts,js,mjs}` and with the plugins of its dependencies.
 * Resolves when `ready()` has.
 *
 * @example const toggles = await loadToggleApi()
 */
export async function loadToggleApi(where: LoadOptions = {}): Promise<ToggleApi> {
  const { file, options, onClose } = await loadToggleConfig(where)
  if (file === undefined && where.config !== false) {
    // Default options would answer "off" for everything: a deployment that lacks the file must not look healthy.
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      `There is no togglery.config.ts, .mts, .js or .mjs for ${resolve(where.cwd ?? '.')}. ` +
        'Run "togglery init", or say where it is with "cwd" or "config".',
    )
  }
  let toggles: ToggleApi
  try {
    toggles = createToggleApi(options)
  } catch (error) {
    await onClose?.()
    throw error
  }
  const close = toggles.close.bind(toggles)
  let closing: Promise<void> | undefined
  toggles.close = () => (closing ??= close().finally(onClose))
  await toggles.ready().catch(async (error: unknown) => {
    await toggles.close()
    throw error
  })
  return toggles
}
