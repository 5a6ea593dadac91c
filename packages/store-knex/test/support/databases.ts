import { createToggleApi } from '@togglery/core'
import { KnexFeatureRepository } from '@togglery/store-knex'
import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, onTestFinished } from 'vitest'
import { findSql, type SqlKind } from '../../../../test/support/sql-servers.js'
import { connect } from './open.js'

export const uniqueName = () => `t_${randomBytes(6).toString('hex')}`

export const quiet = { debug() {}, info() {}, warn() {}, error() {} }

/** A logger that keeps its warnings. */
export function listeningLogger() {
  const warnings: string[] = []
  return {
    ...quiet,
    warnings,
    warn: (...parts) => void warnings.push(parts.find((it) => typeof it === 'string')),
  }
}

/** An API that is closed when the test ends. */
export function apiWith(options) {
  const toggles = createToggleApi({ logger: quiet, ...options })
  onTestFinished(() => toggles.close())
  return toggles
}

/** A database that a test file shares. All that it hands out is cleaned up when the test ends. */
export class TestDatabase {
  constructor(
    readonly kind: SqlKind | 'sqlite',
    readonly url: string,
  ) {}

  connect(config = {}, url = this.url) {
    const knex = connect(url, config)
    onTestFinished(() => knex.destroy())
    return knex
  }

  /** A fresh name. Every table whose name starts with it is dropped. */
  table(): string {
    const table = uniqueName()
    const knex = this.connect()
    onTestFinished(async () => {
      for (const name of await this.tables(knex, table)) await knex.schema.dropTable(name)
    })
    return table
  }

  async tables(knex, prefix: string): Promise<string[]> {
    const here = this.kind === 'mysql' ? 'database()' : 'current_schema()'
    const names =
      this.kind === 'sqlite'
        ? await knex('sqlite_master').where({ type: 'table' }).select('name')
        : await knex('information_schema.tables')
            .whereRaw(`table_schema = ${here}`)
            .select('table_name as name')
    return names.map(({ name }) => name).filter((name) => name.startsWith(prefix))
  }

  /** A new schema, which on MySQL is a database. */
  async schema(): Promise<string> {
    const knex = this.connect()
    const schema = uniqueName()
    await knex.raw(`create schema ${schema}`)
    onTestFinished(() => knex.raw(`drop schema ${schema} ${this.kind === 'postgres' ? 'cascade' : ''}`))
    return schema
  }

  /** The URL of a new user, who has these rights on a store's tables. */
  async user(rights: string, limits: string, table: string): Promise<string> {
    const knex = this.connect()
    const url = Object.assign(new URL(this.url), { username: uniqueName(), password: uniqueName() })
    const postgres = this.kind === 'postgres'
    // An anonymous user of that host would come before one of any host.
    const host = postgres ? '' : (await knex.raw('select user() as me'))[0][0].me.split('@').at(-1)
    const user = postgres ? url.username : `${url.username}@'${host}'`
    await knex.raw(
      `create user ${user} ${postgres ? 'password' : 'identified by'} '${url.password}' ${limits}`,
    )
    onTestFinished(async () => {
      if (postgres) await knex.raw(`drop owned by ${user}`)
      await knex.raw(`drop user ${user}`)
    })
    for (const name of await this.tables(knex, table)) await knex.raw(`grant ${rights} on ${name} to ${user}`)
    return url.href
  }

  /** A migrated, empty store. */
  async store(config = {}) {
    const table = this.table()
    const knex = this.connect(config)
    const repository = new KnexFeatureRepository(knex, { table })
    await repository.migrate()
    return { knex, table, repository }
  }
}

export function sqliteDatabase(): TestDatabase {
  const folder = mkdtempSync(join(tmpdir(), 'togglery-sqlite-'))
  afterAll(() => rmSync(folder, { recursive: true, force: true }))
  return new TestDatabase('sqlite', join(folder, 'test.sqlite'))
}

/** None where there is no such server, which `findSql` then says. */
export async function serverDatabases(...kinds: SqlKind[]): Promise<TestDatabase[]> {
  const databases: TestDatabase[] = []
  for (const kind of kinds) {
    const server = await findSql(kind)
    if (!server) continue
    afterAll(() => server.stop())
    databases.push(new TestDatabase(kind, server.url))
  }
  return databases
}

export const allDatabases = async () => [sqliteDatabase(), ...(await serverDatabases('postgres', 'mysql'))]
