import { execFile } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { createToggleApi } from '@togglery/core'
import { postgresStore } from '@togglery/store-knex/postgres'
import pg from 'pg'
import { onTestFinished } from 'vitest'

/** The code blocks of a page of docs/stacks. */
export function blocksOf(page) {
  const text = readFileSync(join(import.meta.dirname, '../../docs/stacks', page), 'utf8')
  return Array.from(text.matchAll(/^```ts\n(.*?)^```/gms), ([, code]) => code)
}

/** The output of a program that must succeed. */
export const run = (cwd, command, args, variables = {}) =>
  promisify(execFile)(command, args, { cwd, env: { ...process.env, ...variables } }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`)
  })

/** A store for one test: its URL, and an API on it, which stands for another process. */
export async function openStore(server) {
  const schema = `stack_${randomUUID().slice(0, 8)}`
  const url = new URL(server)
  url.searchParams.set('table', `${schema}.features`)
  const toggles = createToggleApi({ repository: postgresStore(url.href, { migrate: true }), timeout: 60 })
  onTestFinished(async () => {
    await toggles.close()
    const pool = new pg.Pool({ connectionString: server })
    await pool.query(`drop schema ${schema} cascade`).finally(() => pool.end())
  })
  await toggles.ready()
  return { url: url.href, toggles, features: toggles.features }
}
