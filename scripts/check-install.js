// Installs Togglery as a user would, outside the checkout, from tarballs and from a git URL, and uses it there.
// The git URL gives the last commit, not the work tree. With --manual, it only follows the tutorial and the README.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fixture, install, run, tool } from './install/commands.js'
import { copyInstall, followReadme, followTutorial, freePort } from './install/manual.js'
import { checkEsbuild, checkJest, checkTypes, installToolchains } from './install/toolchains.js'
import { inUmbrellaSpelling, packages, readManifest, root } from './workspaces.js'

const scratch = mkdtempSync(join(tmpdir(), 'togglery-install-'))
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }))

const togglery = (cwd, ...args) => run(cwd, join(cwd, 'node_modules/.bin/togglery'), ...args)

function pack() {
  const workspaces = packages().flatMap(({ folder }) => ['--workspace', folder])
  return JSON.parse(run(root, 'npm', 'pack', '--json', '--pack-destination', scratch, ...workspaces)).map(
    (packed) => {
      const files = packed.files.map(({ path }) => path)
      for (const wanted of [/^README\.md$/, /^LICENSE$/, /^dist\/.*\.js\.map$/, /^src\//]) {
        assert.ok(
          files.some((file) => wanted.test(file)),
          `${packed.name} has no ${wanted}`,
        )
      }
      assert.deepEqual(
        files.filter((file) => /(^|\/)test\/|\.test\.|tsbuildinfo/.test(file)),
        [],
      )
      const tarball = join(scratch, packed.filename)
      tool(root, 'publint', 'run', '--strict', tarball)
      tool(root, 'attw', '--format', 'ascii', '--no-summary', tarball)
      return tarball
    },
  )
}

function project(name, sources, installed) {
  const folder = join(scratch, name)
  mkdirSync(folder)
  if (installed) copyInstall(installed, folder)
  else writeFileSync(join(folder, 'package.json'), '{}')
  run(folder, 'npm', 'pkg', 'set', 'type=module')
  const { devDependencies } = readManifest('.')
  const others = ['express', '@types/express', '@types/node'].map(
    (other) => `${other}@${devDependencies[other]}`,
  )
  install(folder, ...sources, ...others)
  return folder
}

/** Runs an app for the time of `use`, which gets a function that waits for a page to show a text. */
async function withApp(folder, file, source, use) {
  writeFileSync(join(folder, file), source)
  const port = await freePort()
  const app = spawn(process.execPath, [file], {
    cwd: folder,
    env: { ...process.env, PORT: port },
    stdio: 'inherit',
  })
  const ended = once(app, 'exit')
  const shows = async (path, wanted, init = {}) => {
    let text
    for (let tries = 0; tries < 300 && app.exitCode === null; tries++, await sleep(100)) {
      const headers = { authorization: 'Bearer secret', 'content-type': 'application/json' }
      text = await fetch(`http://127.0.0.1:${port}${path}`, { headers, ...init }).then(
        (reply) => reply.text(),
        String,
      )
      if (text.includes(wanted)) return text
    }
    assert.fail(`${file} in ${folder} did not show ${wanted} at ${path}, but: ${text}`)
  }
  try {
    await use(shows)
  } finally {
    app.kill()
    await ended
  }
}

async function tryOut(folder, rename) {
  const esm = rename(fixture('app.mjs'))
  for (const [file, source] of [
    ['app.mjs', esm],
    ['app.cjs', esm.replace(/^import (.*) from (.*)$/gm, 'const $1 = require($2)')],
  ]) {
    await withApp(folder, file, source, async (shows) => {
      await shows('/', '[false,false]')
      togglery(folder, 'enable', 'installed')
      await shows('/', '[true,true]')
      await shows('/admin/api/features', '"installed"')
      const [, script] = /<script[^>]* src="([^"]+)"/.exec(await shows('/admin/', '<script'))
      await shows(new URL(script, 'http://localhost/admin/').pathname, 'Preact')
      togglery(folder, 'remove', 'installed')
    })
  }
  checkTypes(folder, rename)

  // The generated configuration loads, and the store's plugin is discovered.
  togglery(folder, 'init', '--framework', 'express', '--store', 'sqlite', '--yes')
  assert.match(togglery(folder, 'about'), /store-knex/)

  installToolchains(folder)
  checkJest(folder, rename)
  checkEsbuild(folder, rename)
  for (const name of readdirSync(folder).filter((file) => file.startsWith('togglery.')))
    rmSync(join(folder, name))

  const modules = join(folder, 'node_modules')
  const copies = readdirSync(modules, { recursive: true }).filter(
    (path) =>
      /^@?togglery.*\.js$/.test(path) &&
      statSync(join(modules, path)).isFile() &&
      readFileSync(join(modules, path), 'utf8').includes('\nfunction createToggleApi('),
  )
  assert.equal(copies.length, 1, `There must be one copy of core, not ${copies}`)
}

const tutorial = join(scratch, 'tutorial')
await followTutorial(tutorial)
await followReadme(join(scratch, 'readme'), tutorial)
console.log("The tutorial and the README's quick start work as they are written.")

if (!process.argv.includes('--manual')) {
  await tryOut(project('from-git', [], tutorial), inUmbrellaSpelling)
  console.log('The git URL installs and works.')

  await tryOut(project('from-tarballs', pack()), (source) => source)
  console.log('The tarballs install and work.')
}
