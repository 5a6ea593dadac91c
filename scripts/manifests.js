// The parts of the manifests that follow from each package's list of entries and dependencies.
import { readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { entries, entriesOf, packages, readManifest, root, sourceOf } from './workspaces.js'

const sorted = (pairs) => Object.fromEntries(pairs.toSorted(([a], [b]) => (a < b ? -1 : 1)))
const as = (file, extension) => file.replace(/\.js$/, extension)

export const inUmbrella = (name, path) => `./dist/${name}/${path.replace(/^(\.\/)?(dist\/)?/, '')}`

/** Both formats of each entry, and the fields from which `moduleResolution: node10` reads the same. */
function entryFields(list, others) {
  const main = list.find(({ subpath }) => subpath === '.')
  const below = list.filter((entry) => entry !== main)
  const formats = (file) => ({
    require: { types: as(file, '.d.cts'), default: as(file, '.cjs') },
    default: { types: as(file, '.d.ts'), default: file },
  })
  return {
    exports: { ...others, ...Object.fromEntries(list.map(({ subpath, file }) => [subpath, formats(file)])) },
    ...(main && { main: as(main.file, '.cjs'), types: as(main.file, '.d.cts') }),
    ...(below.length > 0 && {
      typesVersions: {
        '*': Object.fromEntries(below.map(({ subpath, file }) => [subpath.slice(2), [as(file, '.d.cts')]])),
      },
    }),
  }
}

function umbrellaFields() {
  const all = packages()
  const foreign = (field) =>
    all
      .flatMap(({ manifest }) => Object.entries(manifest[field] ?? {}))
      .filter(([name]) => !name.startsWith('@togglery/'))
  const dependencies = sorted(foreign('dependencies'))
  const peers = foreign('peerDependencies').filter(([name]) => !dependencies[name])
  const core = readManifest('packages/core')
  return {
    version: core.version,
    ...entryFields(
      entries().map(({ name, subpath, file }) => ({
        subpath: `./${posix.join(name === 'core' ? '' : name, subpath)}`.replace(/\/\.$/, ''),
        file: inUmbrella(name, file),
      })),
      { './conditions.schema.json': './dist/conditions.schema.json', './package.json': './package.json' },
    ),
    bin: { togglery: inUmbrella('cli', readManifest('packages/cli').bin.togglery).slice(2) },
    togglery: {
      plugin: all.flatMap(({ name, manifest }) =>
        manifest.togglery ? inUmbrella(name, manifest.togglery.plugin) : [],
      ),
    },
    dependencies,
    peerDependencies: sorted(peers),
    // Frameworks and database drivers are needed only by those who use them.
    peerDependenciesMeta: sorted(
      peers.filter(([name]) => !core.peerDependencies[name]).map(([name]) => [name, { optional: true }]),
    ),
  }
}

/** The type check and the tests go from a package's name to its source. */
function withPaths(tsconfig) {
  const paths = entries().map(({ specifier, folder, file }) => [specifier, [`./${sourceOf(folder, file)}`]])
  return { ...tsconfig, compilerOptions: { ...tsconfig.compilerOptions, paths: Object.fromEntries(paths) } }
}

/** Each file that has derived parts, with what it holds and what it should. */
export function derivedFiles() {
  const derive = (path, complete) => {
    const found = JSON.parse(readFileSync(join(root, path), 'utf8'))
    return { path, found, wanted: complete(found) }
  }
  return [
    ...packages().map((pack) =>
      derive(`${pack.folder}/package.json`, (own) => ({
        ...own,
        ...entryFields(entriesOf(pack), own.exports),
      })),
    ),
    derive('package.json', (own) => ({ ...own, ...umbrellaFields() })),
    derive('tsconfig.json', withPaths),
  ]
}
