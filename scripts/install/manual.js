// Follows the tutorial and the README's quick start, against a real install from git and a real PostgreSQL.
import { randomUUID } from 'node:crypto'
import { cpSync, mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { createJiti } from 'jiti'
import pg from 'pg'
import { root } from '../workspaces.js'
import { followPage } from './follow-page.js'

const GIT_URL = 'git+file:///path/to/togglery'

const support = (file) => createJiti(import.meta.url).import(join(root, 'test/support', file))
export const { freePort } = await support('tcp-proxy.ts')

export async function followTutorial(folder) {
  const { findSql } = await support('sql-servers.ts')
  const server = await findSql('postgres')
  if (!server) throw new Error("The tutorial's last step needs PostgreSQL.")
  const schema = `tutorial_${randomUUID().slice(0, 8)}`
  const url = new URL(server.url)
  url.searchParams.set('table', `${schema}.features`)
  mkdirSync(folder)
  try {
    await followPage('docs/tutorial.md', folder, {
      3000: String(await freePort()),
      [GIT_URL]: `git+${pathToFileURL(root)}`,
      'postgres://user:password@localhost/shop': url.href,
    })
  } finally {
    const pool = new pg.Pool({ connectionString: server.url })
    await pool.query(`drop schema if exists ${schema} cascade`).finally(() => pool.end())
    await server.stop()
  }
}

/** An install from git takes minutes, so later projects start from the tutorial's. */
export function copyInstall(from, to) {
  for (const name of ['package.json', 'package-lock.json', 'node_modules'])
    cpSync(join(from, name), join(to, name), { recursive: true, verbatimSymlinks: true })
}

export async function followReadme(folder, installed) {
  copyInstall(installed, folder)
  await followPage('README.md', folder, { [`npm install ${GIT_URL}\n`]: '' }, '\n## ')
}
