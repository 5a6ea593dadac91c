import { existsSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { ConfigurationError, messageOf } from '../errors.js'
import * as main from '../index.js'
import * as store from '../store/index.js'
import { checkConfig, type ToggleConfig } from './define-config.js'
import { canImport, importAtRunTime } from './run-time-import.js'
import * as node from './without-loader.js'

const NAMES = ['ts', 'mts', 'js', 'mjs'].map((extension) => `togglery.config.${extension}`)

/** Package name to a function that imports it. */
export type FallbackModules = Readonly<Record<string, () => Promise<unknown>>>

/** That folder, then each one above it. */
export function* foldersUpFrom(start: string): Generator<string> {
  for (let folder = start; ; folder = dirname(folder)) {
    yield folder
    if (dirname(folder) === folder) return
  }
}

/** The nearest one. The search ends at the first `package.json`, so that it never picks up another project's. */
export function findConfigFile(cwd: string): string | undefined {
  for (const folder of foldersUpFrom(cwd)) {
    const found = NAMES.filter((name) => existsSync(join(folder, name)))
    if (found.length > 1) {
      const problem = `${folder} has both ${found.join(' and ')}. Keep one.`
      throw new ConfigurationError('INVALID_CONFIGURATION', problem)
    }
    if (found[0]) return join(folder, found[0])
    if (existsSync(join(folder, 'package.json'))) break
  }
  return undefined
}

/** This very copy of core, under both of its names: a second copy would have classes of its own. */
function ownModules(): Record<string, unknown> {
  const entries = { '': main, '/node': node, '/store': store }
  return Object.fromEntries(
    ['@togglery/core', 'togglery'].flatMap((name) =>
      Object.entries(entries).map(([path, module]) => [name + path, module]),
    ),
  )
}

function canResolve(name: string, file: string): boolean {
  try {
    return Boolean(createRequire(file).resolve(name))
  } catch {
    return false
  }
}

/** Never jiti's fallback, the system's temporary folder, where another user could plant code for us to run. */
function cacheFolder(file: string): string | false {
  const modules = Array.from(foldersUpFrom(dirname(file)), (folder) => join(folder, 'node_modules'))
  const nearest = modules.find((folder) => existsSync(folder))
  return nearest !== undefined && join(nearest, '.cache/jiti')
}

/** Runs the file anew at each call, so that each API owns the connections that the file opens. */
export async function readConfigFile(file: string, fallbacks: FallbackModules = {}): Promise<ToggleConfig> {
  let config: unknown
  try {
    const source = await readFile(file, 'utf8')
    const virtualModules = ownModules()
    for (const [name, load] of Object.entries(fallbacks)) {
      const named = source.includes(`'${name}'`) || source.includes(`"${name}"`)
      if (named && !canResolve(name, file)) virtualModules[name] = await load()
    }
    const { createJiti } = (await importAtRunTime('jiti')) as typeof import('jiti')
    const jiti = createJiti(file, { virtualModules, fsCache: cacheFolder(file) })
    // Node's own import would not see the virtual modules.
    const options = { filename: file, async: await canImport(), forceTranspile: true }
    const module = await jiti.evalModule(source, options)
    config = await defaultOf(module as { default?: unknown }, source)
  } catch (cause) {
    const missing = /^Cannot find (?:module|package) '((?:@[^/']+\/)?[^./'][^/']*)/m.exec(
      messageOf(cause),
    )?.[1]
    const problem = missing ? `it needs ${missing}. Run "npm install ${missing}".` : messageOf(cause)
    throw new ConfigurationError('INVALID_CONFIGURATION', `Cannot load ${file}: ${problem}`, { cause })
  }
  return checkConfig(config, file)
}

/** jiti answers `default` with the whole module when there is none, which is right for CommonJS alone. */
function defaultOf(module: { default?: unknown }, source: string): unknown {
  if (Object.hasOwn(module, 'default')) return module.default
  return /\bmodule\.exports\b/.test(source) ? { ...module } : undefined
}
