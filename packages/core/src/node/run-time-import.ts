import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { isAbsolute } from 'node:path'
import { pathToFileURL } from 'node:url'

// Every bundler must leave this to Node.js: what it imports is known only where the application runs.
const nativeImport = (specifier: string): Promise<unknown> =>
  import(/* @vite-ignore */ /* webpackIgnore: true */ /* turbopackIgnore: true */ specifier)

/** False under Jest, whose modules have `require` alone. */
export const canImport = (): Promise<boolean> =>
  nativeImport('node:path').then(
    () => true,
    () => false,
  )

const requireFrom = (file: string, specifier: string): unknown => createRequire(file)(specifier)

/**
 * Loads a file by its absolute path, or a dependency of core by its name, out of a bundler's sight. Where there is no
 * `import()`, a `.cjs` file beside a `.js` one stands in for it.
 */
export async function importAtRunTime(target: string): Promise<unknown> {
  if (await canImport()) return nativeImport(isAbsolute(target) ? pathToFileURL(target).href : target)
  const twin = target.replace(/\.m?js$/, '.cjs')
  return requireFrom(import.meta.url, isAbsolute(twin) && existsSync(twin) ? twin : target)
}
