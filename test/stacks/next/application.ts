import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { createToggleApi } from '@togglery/core'
import { postgresStore } from '@togglery/store-knex/postgres'
import pg from 'pg'
import { expect, inject, vi } from 'vitest'
import { freePort } from '../../support/tcp-proxy.js'

const here = import.meta.dirname
export const project = inject('project')
export const NEXT = join(project, 'node_modules/next/dist/bin/next')
export const SECRETS = {
  TOGGLERY_TOKEN: 'admin-token',
  TOGGLE_KEY: 'url-key',
  TOGGLE_SESSION_SECRET: 'a secret that is long enough',
}

/** The manual's blocks, each of which names its file in its first line. */
export const MANUAL = Array.from(
  readFileSync(join(here, '../../../docs/stacks/nextjs.md'), 'utf8').matchAll(
    /^```tsx?\n(.*)\n([^]*?)^```/gm,
  ),
  ([, title, code]) => ({ file: /^\/\/ (\S+)$/.exec(title)![1], code }),
)

/** Writes the blocks, and over them those folders of fixtures/. A later file replaces an earlier one. */
export function writeApplication(name, blocks, fixtures) {
  const folder = join(project, name)
  for (const { file, code } of blocks) {
    mkdirSync(dirname(join(folder, file)), { recursive: true })
    writeFileSync(join(folder, file), code)
  }
  for (const fixture of ['base', ...fixtures])
    cpSync(join(here, 'fixtures', fixture), folder, { recursive: true })
  return folder
}

/** Node.js in that folder, with none of the test runner's variables, and none of a real application's. */
export function launch(cwd, args, variables = {}) {
  const { PATH, HOME, TMPDIR } = process.env
  const env = { PATH, HOME, TMPDIR, NEXT_TELEMETRY_DISABLED: '1', NO_COLOR: '1', ...variables }
  const child = spawn(process.execPath, args, { cwd, env })
  const running = { child, log: '', exited: once(child, 'close') }
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (running.log += data))
  return running
}

/** Without the database's URL, and without the secrets. */
export async function build(folder) {
  const running = launch(folder, [NEXT, 'build'])
  const [status] = await running.exited
  expect(status, running.log).toBe(0)
  return running.log
}

export async function serve(folder, args, variables) {
  const port = await freePort()
  const running = launch(folder, args, {
    ...SECRETS,
    PORT: String(port),
    HOSTNAME: '127.0.0.1',
    ...variables,
  })
  const origin = `http://127.0.0.1:${port}`
  const stop = () => (running.child.kill(), running.exited)
  try {
    await vi.waitFor(() => expect(running.log).toContain('Ready in'), { timeout: 120_000 })
  } catch (error) {
    await stop()
    throw error
  }
  return Object.assign(running, { origin, stop })
}

/** A schema for one application, and an API on it, which stands for another process. */
export async function openStore(server) {
  const name = `next_${randomUUID().slice(0, 8)}`
  const url = new URL(server)
  url.searchParams.set('table', `${name}.features`)
  const api = createToggleApi({ repository: postgresStore(url.href, { migrate: true }), timeout: 60 })
  await api.ready()
  url.searchParams.set('application_name', name)
  const pool = new pg.Pool({ connectionString: server, max: 1 })
  return {
    api,
    url: url.href,
    /** How many the application has open. */
    async connections() {
      const sql = 'select count(*)::int as count from pg_stat_activity where application_name = $1'
      return (await pool.query(sql, [name])).rows[0].count
    },
    async close() {
      await api.close()
      await pool.query(`drop schema ${name} cascade`)
      await pool.end()
    },
  }
}
