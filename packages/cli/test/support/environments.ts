import { spawnSync } from 'node:child_process'
import { expect } from 'vitest'
import { missing } from '../../../../test/support/missing.js'
import { Project } from './project.js'

export const ROUTE = ['--from', 'staging', '--to', 'production']

/** A project whose configuration names two SQLite stores, with an application on each. */
export async function twoStores(more = '', options = {}) {
  const project = new Project({
    'togglery.config.mjs': `export default {
      stores: { staging: 'sqlite:staging.db', production: 'sqlite:production.db' }, ${more}
    }`,
  })
  const [staging, production] = [
    await project.app(options, 'staging.db'),
    await project.app(options, 'production.db'),
  ]
  const promote = (...args) => project.run('promote', ...args, ...ROUTE, '--yes')
  const refused = (...args) => project.fails('promote', ...args, ...ROUTE, '--yes')
  return { project, staging, production, promote, refused }
}

/** Without the progress lines that a slow machine adds. */
export const warningsOf = ({ stderr }) => stderr.match(/^warning: .*/gm) ?? []

export const hasScript =
  /util-linux/.test(String(spawnSync('script', ['--version']).stdout)) ||
  missing('the tests on a terminal', "Install util-linux's script (apt-get install bsdutils)")

/** Starts a promotion on a terminal, and resolves once it asks. `answer` types those keys, and waits for the end. */
export async function untilAsked(project, args: string[]) {
  project.env = { TERM: 'xterm', NO_COLOR: '1', ...project.env }
  const line = [process.execPath, project.bin, 'promote', ...args].map((word) => `'${word}'`).join(' ')
  const { child, output, done } = project.spawn('script', [
    '-qec',
    `stty cols 200 rows 24; ${line}`,
    '/dev/null',
  ])
  await expect.poll(() => output.stdout, { timeout: 30_000 }).toMatch(/Promote \d+ feature/)
  return { shown: output.stdout, answer: (keys: string) => (child.stdin.write(keys), done) }
}

/** Runs the commands that an output suggests, through a shell, as a user who pastes them would. */
export async function paste(project, output: string, more = '') {
  const lines = output.match(/(?<=^ {2}togglery ).*/gm)
  expect(lines).not.toBeNull()
  for (const line of lines) {
    const { done } = project.spawn('sh', [
      '-c',
      `"${process.execPath}" "${project.bin}" ${line.replace(/ /, ` ${more} `)}`,
    ])
    expect(await done, line).toMatchObject({ code: 0 })
  }
}
