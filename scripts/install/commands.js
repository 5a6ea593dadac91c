import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../workspaces.js'

/** Gives what the command prints. */
export const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] })

/** Runs one of the checkout's own tools. */
export const tool = (cwd, name, ...args) =>
  execFileSync(join(root, 'node_modules/.bin', name), args, { cwd, stdio: 'inherit' })

export const install = (cwd, ...names) => run(cwd, 'npm', 'install', '--no-audit', '--no-fund', ...names)

export const fixture = (name) => readFileSync(join(root, 'test/fixtures/consumer', name), 'utf8')
