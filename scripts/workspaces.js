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

/** `./dist/node/index.js` has the stem `node/index`. */
export const stemOf = (file) => file.replace(/^(\.\/)?dist\/|\.js$/g, '')

/** The source of a built file, relative to the root. */
export function sourceOf(folder, file) {
  const source = `${folder}/src/${stemOf(file)}.ts`
  const found = [source, `${source}x`].find((path) => existsSync(join(root, path)))
  if (found) return found
  throw new Error(`${folder}/package.json names ${file}, but there is no ${source} to build it from.`)
}

const moduleOf = (target) => (typeof target === 'string' ? target : moduleOf(target.default))

/** What can be imported from a package, each with its built ES module. */
export const entriesOf = ({ name, folder, manifest }) =>
  Object.entries(manifest.exports)
    .map(([subpath, target]) => ({
      name,
      folder,
      subpath,
      file: moduleOf(target),
      specifier: posix.join(manifest.name, subpath),
    }))
    .filter(({ file }) => file.endsWith('.js'))

export const entries = () => packages().flatMap(entriesOf)

/** The text with `@togglery/core` as `togglery`, `@togglery/admin` as `togglery/admin`, and so on. */
export const inUmbrellaSpelling = (text) =>
  text.replaceAll('@togglery/core', 'togglery').replaceAll('@togglery/', 'togglery/')
