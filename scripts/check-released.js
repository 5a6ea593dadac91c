// Holds today's build to the two promises, against the released commit as the git history has it.
// node scripts/check-released.js [FOLDER]   FOLDER keeps the released build, for the next run.
import { execFileSync, execSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { root } from './workspaces.js'

const RELEASED = 'd9a150a799af2025788cbbf4ce7f1b7335e0a192'

if (spawnSync('git', ['cat-file', '-e', `${RELEASED}^{tree}`], { cwd: root }).status !== 0) {
  console.error(
    `This check builds the released commit ${RELEASED.slice(0, 7)}, which this clone lacks. Fetch it:\n` +
      `  git fetch --depth=1 origin ${RELEASED}\n` +
      'or the whole history, with "git fetch --unshallow".',
  )
  process.exit(1)
}

const [kept] = process.argv.slice(2)
const folder = kept ? resolve(kept, RELEASED) : mkdtempSync(join(tmpdir(), 'togglery-released-'))
if (!kept) process.on('exit', () => rmSync(folder, { recursive: true, force: true }))

if (!existsSync(join(folder, 'built'))) {
  mkdirSync(folder, { recursive: true })
  const input = execFileSync('git', ['archive', RELEASED], { cwd: root, maxBuffer: Infinity })
  execFileSync('tar', ['-x'], { cwd: folder, input })
  const run = (command) => execSync(command, { cwd: folder, stdio: 'inherit' })
  run('npm ci --include=dev --ignore-scripts --prefer-offline')
  run('npx tsc --build --noCheck packages/*/tsconfig.build.json')
  writeFileSync(join(folder, 'built'), '')
}

const vitest = [
  join(root, 'node_modules/vitest/vitest.mjs'),
  'run',
  '--config',
  'test/released/vitest.config.ts',
]
const env = { ...process.env, RELEASED_FOLDER: folder }
process.exitCode = spawnSync(process.execPath, vitest, { cwd: root, env, stdio: 'inherit' }).status ?? 1
