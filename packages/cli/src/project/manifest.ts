import { existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

interface Manifest {
  name?: string
  version?: string
  type?: string
  dependencies?: Record<string, string>
  devDependencies?: Record<string, string>
}

/** Each readable package.json from that folder upwards, with its folder. */
function* manifestsFrom(start: string, below = ''): Generator<Manifest & { folder: string }> {
  for (let folder = start; ; folder = dirname(folder)) {
    const file = join(folder, below, 'package.json')
    if (existsSync(file)) {
      try {
        yield { ...(JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, '')) as Manifest), folder }
      } catch {
        // Plugin discovery reports the project's own, with the cause.
      }
    }
    if (dirname(folder) === folder) return
  }
}

export function nearestManifest(folder: string): (Manifest & { folder: string }) | undefined {
  const [nearest] = manifestsFrom(folder)
  return nearest
}

export function dependsOn(folder: string, name: string): boolean {
  const { dependencies, devDependencies } = nearestManifest(folder) ?? {}
  return name in { ...dependencies, ...devDependencies }
}

/** The version of a package that code in that folder would get. */
export function installedVersion(folder: string, name: string): string | undefined {
  const [installed] = manifestsFrom(folder, join('node_modules', name))
  return installed?.version
}

/** Searched for, because the umbrella package holds this file at another depth. */
export function ownVersion(): string {
  return [...manifestsFrom(import.meta.dirname)].find(({ version }) => version)?.version ?? 'unknown'
}

/** Gives the name by which a file in that project imports one of our entries, such as `core/node`. */
export function importNames(folder: string): (entry: string) => string {
  // In a monorepo, only a manifest further up may list it.
  const inherited = installedVersion(folder, 'togglery') && !installedVersion(folder, '@togglery/core')
  const umbrella = (dependsOn(folder, 'togglery') || inherited) && !dependsOn(folder, '@togglery/core')
  return (entry) =>
    umbrella ? `togglery/${entry}`.replace(/^togglery\/core\b/, 'togglery') : `@togglery/${entry}`
}
