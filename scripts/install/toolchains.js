// Uses an installed Togglery through the tools that applications have. Each check takes the project's folder, and
// `rename`, which gives a source the names that the packages have there.
import assert from 'node:assert/strict'
import { mkdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { entries, readManifest } from '../workspaces.js'
import { fixture, install, run, tool } from './commands.js'

// Not among the devDependencies, which `npm start` and an install from git must download.
const TOOLS = ['jest@30', 'jest-environment-jsdom@30', 'esbuild@0.28', 'react-dom']

// NestJS 12 is ESM alone, which Jest's defaults cannot load.
const COMMONJS_PEERS = { '@nestjs/common': '11', '@nestjs/core': '11' }

const specifiers = () => entries().map(({ specifier }) => specifier)
const peers = () => readManifest('.').peerDependencies

function write(folder, rename, files) {
  mkdirSync(folder, { recursive: true })
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), rename(text))
}

/** Adds the tools, and every package's peers, so that each entry can load. */
export function installToolchains(folder) {
  install(
    folder,
    ...TOOLS,
    ...Object.entries({ ...peers(), ...COMMONJS_PEERS }).map(([name, range]) => `${name}@${range}`),
  )
}

export function checkTypes(folder, rename) {
  // Those that need other packages' types than Express's are left to attw.
  const imports = specifiers()
    .filter((specifier) => /^@togglery\/(core|admin|client$|store-knex|adapter-express)/.test(specifier))
    .map((specifier) => `import '${specifier}'\n`)
  const typed = imports.join('') + fixture('typed.ts')
  const [names, use] = [fixture('formats/names.ts'), fixture('formats/use.ts')]
  const cwd = join(folder, 'types')
  write(cwd, rename, {
    'package.json': '{}',
    'typed.ts': typed,
    'typed.mts': typed,
    'names.cts': names,
    'names.mts': names,
    'use.ts': use,
    'use.mts': `${use}take((await import('./names.cjs')).toggles)\n`,
    'use.cts': `${use}import('./names.mjs').then(({ toggles }) => take(toggles))\n`,
  })
  const tsc = (flags) => tool(cwd, 'tsc', '--strict', '--noEmit', '--types', 'node', ...flags.split(' '))
  tsc('--module nodenext typed.mts')
  tsc('--module node16 typed.ts')
  tsc('--module node16 --skipLibCheck use.mts')
  tsc('--module node16 --skipLibCheck use.cts')
  tsc('--module preserve --moduleResolution bundler typed.ts names.mts use.ts')
  tsc('--module commonjs --moduleResolution node10 --ignoreDeprecations 6.0 typed.ts')
}

/** With no configuration, in a CommonJS package. It needs the project's togglery.config file. */
export function checkJest(folder, rename) {
  const cwd = join(folder, 'jest')
  write(cwd, rename, {
    'package.json': '{}',
    'entries.json': JSON.stringify(specifiers()),
    'server.test.js': fixture('jest/server.test.js'),
    'browser.test.js': fixture('jest/browser.test.js'),
  })
  run(cwd, join(folder, 'node_modules/.bin/jest'), '--runInBand', '--no-cache')
}

/** From and to each format, with no banner. */
export function checkEsbuild(folder, rename) {
  const { buildSync } = createRequire(join(folder, 'package.json'))('esbuild')
  const all = specifiers().filter((specifier) => !specifier.includes('store-knex'))
  const esm = [
    ...all.map((specifier, at) => `import * as entry${at} from '${specifier}'`),
    `globalThis.kept = [${all.map((_, at) => `entry${at}`)}]`,
    fixture('bundled.js'),
  ].join('\n')
  const cwd = join(folder, 'esbuild')
  write(cwd, rename, {
    'app.mjs': esm,
    'app.cjs': esm.replace(/^import (?:\* as )?(.*) from (.*)$/gm, 'const $1 = require($2)'),
  })
  for (const [from, format, outfile] of [
    ['app.mjs', 'esm', 'esm.mjs'],
    ['app.mjs', 'cjs', 'esm.cjs'],
    ['app.cjs', 'cjs', 'cjs.cjs'],
  ]) {
    const { warnings, metafile } = buildSync({
      ...{ absWorkingDir: cwd, entryPoints: [from], outfile, format },
      ...{ bundle: true, platform: 'node', metafile: true },
      // Whether a framework bundles is the framework's matter.
      external: Object.keys(peers()),
    })
    assert.deepEqual(warnings, [])
    const needless = Object.keys(metafile.inputs).filter((file) => file.includes('/jiti/'))
    assert.deepEqual(needless, [], "The configuration file's loader must stay out of bundles.")
    assert.equal(run(cwd, process.execPath, outfile), '200 true\n')
  }
}
