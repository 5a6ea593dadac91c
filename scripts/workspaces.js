import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { basename, join, posix } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))

export const readManifest = (folder) => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'))

/** The workspace folders below the given parents, relative to the root. */
export function workspaces(parents = ['packages', 'examples']) {
  return parents
    .flatMap((parent) => readdirSync(join(root, parent)).map((name) => `${parent}/${name}`))
    .filter((folder) => existsSync(join(root, folder, 'package.json')))
}

export const packages = () =>
  workspaces(['packages']).map((folder) => ({
    name: basename(folder),
    folder,
    manifest: readManifest(folder),
  }))

/** Everything that can be imported, with its built file. */
export const entries = () =>
  packages().flatMap(({ name, folder, manifest }) =>
    Object.entries(manifest.exports)
      .filter(([, target]) => target.default)
      .map(([subpath, { default: file }]) => ({
        name,
        folder,
        subpath,
        file,
        specifier: posix.join(manifest.name, subpath),
      })),
  )
