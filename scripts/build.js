// Builds the packages and examples, or only the folders given: node scripts/build.js packages/core
import { execFileSync, execSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root, workspaces } from './workspaces.js'

const asked = process.argv.slice(2)
const folders = asked.length > 0 ? asked : workspaces()
const projects = folders.map((folder) => join(root, folder, 'tsconfig.build.json')).filter(existsSync)

execFileSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '-b', ...projects], {
  stdio: 'inherit',
})

// What the compiler cannot make, such as the dashboard's bundle.
for (const folder of folders) {
  const { scripts } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'))
  if (scripts?.bundle) execSync('npm run --silent bundle', { cwd: join(root, folder), stdio: 'inherit' })
}
