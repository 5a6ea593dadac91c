// A git URL installs the root package alone, so that package holds them all: each package's build is copied under
// dist/, and imports of @togglery/* become relative. There is then one copy of core, and nothing to fetch from a
// registry under our scope.
//
// node scripts/umbrella.js            assembles dist/, and fails if package.json has fallen behind the packages
// node scripts/umbrella.js --update   brings package.json up to date
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, posix, relative, sep } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import ts from 'typescript'
import { entries, packages, readManifest, root } from './workspaces.js'

const inUmbrella = (name, path) => `./dist/${name}/${path.replace(/^(\.\/)?(dist\/)?/, '')}`
const sorted = (pairs) => Object.fromEntries(pairs.toSorted(([a], [b]) => (a < b ? -1 : 1)))

function manifestFields() {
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
    exports: {
      ...Object.fromEntries(
        entries().map(({ name, subpath, file }) => [
          `./${posix.join(name === 'core' ? '' : name, subpath)}`.replace(/\/\.$/, ''),
          { types: inUmbrella(name, file.replace(/\.js$/, '.d.ts')), default: inUmbrella(name, file) },
        ]),
      ),
      './conditions.schema.json': './dist/conditions.schema.json',
      './package.json': './package.json',
    },
    bin: { togglery: inUmbrella('cli', readManifest('packages/cli').bin.togglery).slice(2) },
    togglery: {
      plugin: all.flatMap(({ name, manifest }) =>
        manifest.togglery ? inUmbrella(name, manifest.togglery.plugin) : [],
      ),
    },
    dependencies,
    peerDependencies: sorted(peers),
    // Express, Koa, React and the database drivers are needed only by those who use them.
    peerDependenciesMeta: sorted(
      peers.filter(([name]) => !core.peerDependencies[name]).map(([name]) => [name, { optional: true }]),
    ),
  }
}

/** Through the parser, so that an import inside a comment or a template for users' files stays as it is. */
function makeImportsRelative(file, targets) {
  let text = readFileSync(file, 'utf8').replace(/^\/\/# sourceMappingURL=.*/m, '')
  const found = []
  const visit = (node) => {
    const { parent } = node
    const isSpecifier =
      parent?.moduleSpecifier === node ||
      parent?.expression?.kind === ts.SyntaxKind.ImportKeyword ||
      (parent &&
        (ts.isModuleDeclaration(parent) ||
          (ts.isLiteralTypeNode(parent) && ts.isImportTypeNode(parent.parent))))
    if (ts.isStringLiteral(node) && isSpecifier && targets.has(node.text)) found.unshift(node)
    ts.forEachChild(node, visit)
  }
  if (text.includes('@togglery/')) visit(ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true))
  for (const node of found) {
    const path = relative(dirname(file), targets.get(node.text)).replaceAll(sep, '/')
    text = `${text.slice(0, node.getStart())}'./${path}'${text.slice(node.end)}`
  }
  writeFileSync(file, text)
}

function assemble() {
  const dist = join(root, 'dist')
  rmSync(dist, { recursive: true, force: true })
  for (const { name, folder } of packages()) {
    cpSync(join(root, folder, 'dist'), join(dist, name), {
      recursive: true,
      filter: (path) => !path.endsWith('.map'),
    })
  }
  cpSync(join(root, 'packages/core/conditions.schema.json'), join(dist, 'conditions.schema.json'))
  const targets = new Map(
    entries().map(({ name, specifier, file }) => [specifier, join(root, inUmbrella(name, file))]),
  )
  for (const file of readdirSync(dist, { recursive: true })) {
    if (/\.(js|ts)$/.test(file)) makeImportsRelative(join(dist, file), targets)
  }
}

const manifest = readManifest('.')
const wanted = { ...manifest, ...manifestFields() }
if (process.argv.includes('--update')) {
  writeFileSync(join(root, 'package.json'), `${JSON.stringify(wanted, null, 2)}\n`)
} else if (isDeepStrictEqual(manifest, wanted)) {
  assemble()
} else {
  console.error(
    'The root package.json is behind the packages. Run: node scripts/umbrella.js --update && npm install',
  )
  process.exitCode = 1
}
