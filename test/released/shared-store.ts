import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, onTestFinished } from 'vitest'
import { findRedis } from '../support/redis-servers.js'
import { findSql } from '../support/sql-servers.js'
import { launch } from './versions.js'

export const folder = mkdtempSync(join(tmpdir(), 'togglery-stores-'))
const [postgres, mysql, redis] = await Promise.all([findSql('postgres'), findSql('mysql'), findRedis()])
afterAll(async () => {
  await Promise.all([postgres, mysql, redis].map((server) => server?.stop()))
  rmSync(folder, { recursive: true })
})

export const STORES = [
  ['SQLite', 'sqlite', {}],
  ['PostgreSQL', 'postgres', postgres],
  ['MariaDB', 'mysql', mysql],
  ['Redis', 'redis', redis],
]

/** The place of a new store, which is removed after the test. */
export function newStore(kind, url) {
  const name = `released_${randomBytes(6).toString('hex')}`
  const store = { kind, name, address: url ?? join(folder, `${name}.db`) }
  // Registered first, so it runs last. Today's version knows every table of both.
  onTestFinished(async () => {
    const cleaner = launch('today', store)
    await cleaner.call('repository.rollback').finally(cleaner.stop)
  })
  return store
}

export async function start(version, store, { migrate = false } = {}) {
  const app = launch(version, store)
  onTestFinished(app.stop)
  if (migrate) await app.call('repository.migrate')
  await app.call('start')
  return app
}
