// Runs each folder of test/stacks in turn, or only those named: npm run test:stacks -- nest
//
// A folder is an application with a manifest and a lock file of its own, so that its framework stays out of the
// project's install. It gets a copy of the built packages in its node_modules, and then its `npm test` runs.
import { execFileSync, spawnSync } from 'node:child_process'
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { packages, root } from './workspaces.js'

const stacks = join(root, 'test/stacks')
const known = readdirSync(stacks).filter((name) => existsSync(join(stacks, name, 'package.json')))
const asked = process.argv.slice(2)

const npm = (cwd, command) => spawnSync(`npm ${command}`, { cwd, stdio: 'inherit', shell: true }).status === 0

function install(folder) {
  const lock = readFileSync(join(folder, 'package-lock.json'), 'utf8')
  const installed = join(folder, 'node_modules/.installed-lock')
  if (existsSync(installed) && readFileSync(installed, 'utf8') === lock) return true
  if (!npm(folder, 'ci --no-audit --no-fund')) return false
  writeFileSync(installed, lock)
  return true
}

/** Copies, not links: a package must find the folder's framework, and a bundler must take it for a dependency. */
function addPackages(folder) {
  rmSync(join(folder, 'node_modules/@togglery'), { recursive: true, force: true })
  for (const { folder: source, manifest } of packages()) {
    // What npm has put below a package are the dependencies that it could not share with the others.
    for (const part of ['package.json', 'node_modules', ...manifest.files]) {
      const from = join(root, source, part)
      if (existsSync(from))
        cpSync(from, join(folder, 'node_modules', manifest.name, part), { recursive: true })
    }
  }
}

/** The manual's code imports the umbrella. */
function addUmbrella(folder) {
  const target = join(folder, 'node_modules/togglery')
  rmSync(target, { recursive: true, force: true })
  for (const part of ['package.json', 'dist'])
    cpSync(join(root, part), join(target, part), { recursive: true })
}

function passes(name) {
  const folder = join(stacks, name)
  const started = Date.now()
  console.log(`\n== ${name}`)
  if (!install(folder)) return false
  addPackages(folder)
  addUmbrella(folder)
  const passed = npm(folder, 'test')
  console.log(`== ${name} ${passed ? 'passed' : 'failed'} in ${Math.round((Date.now() - started) / 1000)} s`)
  return passed
}

const unknown = asked.filter((name) => !known.includes(name))
if (unknown.length > 0) {
  console.error(`test/stacks has no ${unknown.join(' or ')}. It has: ${known.join(', ')}.`)
  process.exit(1)
}
execFileSync(process.execPath, [join(root, 'scripts/umbrella.js')], { stdio: 'inherit' })
const failed = (asked.length > 0 ? asked : known).filter((name) => !passes(name))
if (failed.length > 0) console.error(`Failed: ${failed.join(', ')}`)
process.exitCode = failed.length > 0 ? 1 : 0
