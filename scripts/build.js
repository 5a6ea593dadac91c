// Builds the packages and examples, or only the folders given: node scripts/build.js packages/core
// A package needs no build files of its own: see "Adding a package" in docs/project/contributing.md.
import { execSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { bundle } from './build/bundle.js'
import { compile, compilePackages } from './build/compile.js'
import { declarations } from './build/declarations.js'
import { writeFolder } from './build/write-folder.js'
import { packages, root, workspaces } from './workspaces.js'

const asked = process.argv.slice(2)
const isAsked = (folder) => asked.length === 0 || asked.includes(folder)

compilePackages()
for (const pack of packages().filter(({ folder }) => isAsked(folder))) {
  const cwd = join(root, pack.folder)
  // What the compiler cannot make, such as the dashboard's script.
  if (pack.manifest.scripts?.bundle) execSync('npm run --silent bundle', { cwd, stdio: 'inherit' })
  writeFolder(join(cwd, 'dist'), new Map([...(await bundle(pack)), ...declarations(pack)]))
}

compile(
  workspaces(['examples'])
    .filter(isAsked)
    .map((folder) => join(root, folder, 'tsconfig.build.json'))
    .filter(existsSync),
)
