import { existsSync, readFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import type { TogglePlugin } from '../api/plugin.js'
import { ConfigurationError, messageOf } from '../errors.js'
import { isRecord } from '../values/json.js'
import { foldersUpFrom } from './config-file.js'
import { importAtRunTime } from './run-time-import.js'

const DEPENDENCY_FIELDS = ['dependencies', 'optionalDependencies', 'devDependencies']

const invalid = (message: string, cause?: unknown) =>
  new ConfigurationError('INVALID_CONFIGURATION', message, { cause })

const recordOf = (value: unknown) => (isRecord(value) ? value : {})

function nearest(start: string, path: string): string | undefined {
  return Array.from(foldersUpFrom(start), (folder) => join(folder, path)).find((file) => existsSync(file))
}

function readManifest(file: string): Record<string, unknown> {
  try {
    return recordOf(JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, '')))
  } catch (cause) {
    throw invalid(`Cannot read ${file}: ${messageOf(cause)}`, cause)
  }
}

async function importPlugin(name: string, folder: string, path: unknown): Promise<TogglePlugin> {
  try {
    if (typeof path !== 'string') throw new Error('"togglery.plugin" in its package.json is not a path')
    const module = (await importAtRunTime(resolve(folder, path))) as { default?: unknown }
    // A module that was compiled to CommonJS has its default export one level down.
    const plugin = (recordOf(module.default).default ?? module.default) as Partial<TogglePlugin> | undefined
    if (typeof plugin?.name !== 'string' || typeof plugin.register !== 'function') {
      throw new Error(`the default export of ${path} is not { name, register(container) }`)
    }
    return plugin as TogglePlugin
  } catch (cause) {
    const fix = `To do without it, add "togglery": { "dontDiscover": ["${name}"] } to your package.json.`
    throw invalid(`The plugin of ${name} cannot be loaded: ${messageOf(cause)}. ${fix}`, cause)
  }
}

/** The plugins of the application's direct dependencies that are installed, by package name. */
export async function discoverPlugins(start: string): Promise<TogglePlugin[]> {
  const appFile = nearest(start, 'package.json')
  if (!appFile) return []
  const app = readManifest(appFile)
  const { dontDiscover = [] } = recordOf(app.togglery)
  if (!Array.isArray(dontDiscover)) {
    throw invalid(`"togglery.dontDiscover" in ${appFile} must be a list of package names, or ["*"].`)
  }
  if (dontDiscover.includes('*')) return []
  const names = new Set(DEPENDENCY_FIELDS.flatMap((field) => Object.keys(recordOf(app[field]))))
  const plugins: TogglePlugin[] = []
  for (const name of [...names].sort()) {
    if (dontDiscover.includes(name)) continue
    // Not through `require.resolve`: a package's `exports` may hide its package.json.
    const file = nearest(dirname(appFile), join('node_modules', name, 'package.json'))
    if (!file) continue
    const { plugin = [] } = recordOf(readManifest(file).togglery)
    for (const path of [plugin].flat()) plugins.push(await importPlugin(name, dirname(file), path))
  }
  return plugins
}
