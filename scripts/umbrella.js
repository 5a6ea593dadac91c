// A git URL installs the root package alone, so that package holds them all: each package's build is copied under
// dist/, and imports of @togglery/* become relative. There is then one copy of core in each format, and nothing to
// fetch from a registry under our scope.
//
// node scripts/umbrella.js            assembles dist/, and fails if a manifest has fallen behind the packages
// node scripts/umbrella.js --update   brings the manifests up to date
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { replaceSpecifiers } from './build/specifiers.js'
import { derivedFiles, inUmbrella } from './manifests.js'
import { entries, packages, root } from './workspaces.js'

function makeImportsRelative(file, targets) {
  const text = readFileSync(file, 'utf8').replace(/^\/\/# sourceMappingURL=.*/m, '')
  const toRelative = (name) => {
    if (!targets.has(name)) return undefined
    const path = relative(dirname(file), targets.get(name)).replaceAll(sep, '/')
    return `'./${/\.c[jt]s$/.test(file) ? path.replace(/\.js$/, '.cjs') : path}'`
  }
  writeFileSync(file, text.includes('@togglery/') ? replaceSpecifiers(file, text, toRelative) : text)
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
    if (/\.c?[jt]s$/.test(file)) makeImportsRelative(join(dist, file), targets)
  }
}

async function update({ path, wanted }) {
  const { format, resolveConfig } = await import('prettier')
  const filepath = join(root, path)
  const options = { ...(await resolveConfig(filepath)), filepath }
  writeFileSync(filepath, await format(JSON.stringify(wanted, null, 2), options))
}

const behind = derivedFiles().filter(({ found, wanted }) => !isDeepStrictEqual(found, wanted))
if (process.argv.includes('--update')) {
  for (const file of behind) await update(file)
} else if (behind.length === 0) {
  assemble()
} else {
  const paths = behind.map(({ path }) => path).join(', ')
  console.error(`Behind the packages: ${paths}. Run: node scripts/umbrella.js --update && npm install`)
  process.exitCode = 1
}
