import { testRepository } from '@togglery/core/testing'
import { KnexFeatureRepository } from '@togglery/store-knex'
import { mysqlStore } from '@togglery/store-knex/mysql'
import { postgresStore } from '@togglery/store-knex/postgres'
import { build } from 'esbuild'
import mysql from 'mysql2'
import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import pg from 'pg'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { TcpProxy } from '../../../test/support/tcp-proxy.js'
import { apiWith, serverDatabases, uniqueName } from './support/databases.js'

const KINDS = {
  postgres: {
    store: postgresStore,
    pool: (url) => new pg.Pool({ connectionString: url, max: 1 }),
    take: (pool) => pool.connect(),
    poolSource: [`import pg from 'pg'`, 'new pg.Pool({ connectionString: process.env.DATABASE_URL })'],
    prisma: 'schema=public&connection_limit=1&pgbouncer=true',
  },
  mysql: {
    store: mysqlStore,
    pool: (uri) => mysql.createPool({ uri, connectionLimit: 1, rowsAsArray: true }).promise(),
    take: (pool) => pool.getConnection(),
    poolSource: [`import mysql from 'mysql2/promise'`, 'mysql.createPool(process.env.DATABASE_URL)'],
    prisma: 'connection_limit=1&pool_timeout=5',
  },
}

const node = (flags, env = {}) =>
  promisify(execFile)(process.execPath, flags, { env: { ...process.env, ...env }, timeout: 40_000 })

describe.each(await serverDatabases('postgres', 'mysql'))('$kind', (database) => {
  const { kind, url } = database
  const { store, take, poolSource, prisma } = KINDS[kind]
  function newPool() {
    const pool = KINDS[kind].pool(url)
    onTestFinished(() => pool.end())
    return pool
  }

  describe("on the application's pool", () => {
    const create = async () => store(newPool(), { table: database.table(), migrate: true })
    testRepository({ test, create, journal: true, analytics: true })
  })

  test("a kill is made, and one arrives, while the application's pool is taken", async () => {
    const { table, repository } = await database.store()
    const pool = newPool()
    const held = await take(pool)
    onTestFinished(() => held.release())
    const toggles = apiWith({ repository: store(pool, { table }), cache: { poll: 0.05 } })
    await toggles.features.enable('a')
    await apiWith({ repository }).features.kill('a')
    await expect.poll(() => toggles.isActive('a')).toBe(false)
  })

  test("Prisma's URL works as it is, connects at the first use, and leaves nothing open", async () => {
    const warn = vi.spyOn(console, 'error')
    onTestFinished(() => warn.mockRestore())
    const table = database.table()
    const proxy = await TcpProxy.start(url)
    onTestFinished(() => proxy.close())
    const repository = store(`${proxy.url}?${prisma}&table=${table}`, { migrate: true })
    expect(repository.describe()).toContain(
      `${new URL(proxy.url).host}${new URL(url).pathname}, table "${table}"`,
    )
    await new Promise((resolve) => setTimeout(resolve, 50))
    expect(proxy.connections()).toBe(0)

    const toggles = apiWith({ repository })
    await toggles.features.enable('é😀')
    await expect.poll(() => toggles.status().stores[0].push).toBe(kind === 'postgres')
    await toggles.close()
    await expect.poll(() => proxy.connections()).toBe(0)
    expect(await database.connect()(table).pluck('name')).toEqual(['é😀'])
    expect(warn).not.toHaveBeenCalled()
  })

  test.each([
    ['esm', 'URL'],
    ['cjs', 'URL'],
    ['esm', 'pool'],
  ])('the line bundles with esbuild as %s, by %s, and the process ends by itself', async (format, by) => {
    const { table, repository } = await database.store()
    await repository.save({ name: 'theirs', enabled: true })
    const [imports, from] = by === 'pool' ? poolSource : ['', 'process.env.DATABASE_URL']
    const contents = `
      import { createToggleApi } from '@togglery/core'
      import { ${store.name} } from '@togglery/store-knex/${kind}'
      ${imports}
      const toggles = createToggleApi({ repository: ${store.name}(${from}, { table: '${table}' }) })
      toggles.features.enable('ours').then(() => console.log(toggles.getActiveToggles().sort().join()))`
    const folder = mkdtempSync(join(tmpdir(), 'togglery-bundle-'))
    onTestFinished(() => rmSync(folder, { recursive: true }))
    const outfile = join(folder, format === 'esm' ? 'app.mjs' : 'app.cjs')
    const { warnings, metafile } = await build({
      stdin: { contents, resolveDir: import.meta.dirname },
      // Only so that the packages' names lead to what is published, and not to their sources.
      tsconfigRaw: {},
      ...{ bundle: true, platform: 'node', format, outfile, metafile: true },
    })
    expect(warnings).toEqual([])
    const inputs = Object.keys(metafile.inputs)
    expect(inputs.filter((file) => /node_modules\/knex\/|packages\/[^/]+\/src\//.test(file))).toEqual([])
    expect(await node([outfile], { DATABASE_URL: url })).toEqual({ stdout: 'ours,theirs\n', stderr: '' })
    expect(await repository.findByName('ours')).toMatchObject({ enabled: true })
  })

  test.runIf(kind === 'postgres')("a schema of Togglery's own is made with the tables", async () => {
    const schema = uniqueName()
    const knex = database.connect()
    onTestFinished(() => knex.schema.dropSchema(schema, true))
    const table = `${schema}.features`
    await Promise.all([1, 2, 3].map(() => store(url, { table }).migrate()))
    expect(await new KnexFeatureRepository(knex, { table }).all()).toEqual([])
  })

  test("the command takes Prisma's URL too", async () => {
    const table = database.table()
    const bin = join(import.meta.dirname, '../../cli/dist/bin.js')
    const migrate = (query) => node([bin, 'migrate', '--store', `${url}?${query}&table=${table}`])
    expect((await migrate(prisma)).stderr).not.toMatch(/invalid|ignor/i)
    expect(await database.tables(database.connect(), table)).toContain(table)
    if (kind === 'mysql') await expect(migrate('sslaccept=strict')).rejects.toThrow(/secure|certificate/i)
  })

  test.runIf(kind === 'mysql')("Prisma's demand for TLS is never dropped", async () => {
    await expect(store(`${url}?sslaccept=strict`).all()).rejects.toThrow(/secure|certificate/i)
    expect(() => store(`${url}?sslcert=ca.pem`)).toThrow('Give it a pool')
  })
})

test('outside a bundle, the entries add no global', async () => {
  const script = `await import(${JSON.stringify(new URL('../dist/postgres.js', import.meta.url))})
    console.log('require' in globalThis)`
  expect((await node(['--input-type=module', '-e', script])).stdout).toBe('false\n')
})

test.each([
  [undefined, 'is the environment variable set'],
  ['mysql://app:secret@localhost/shop', 'starts with mysql:'],
  ['postgres://app:sec#ret@localhost/shop', 'write @ as %40'],
  [new pg.Client(), "the driver's pool"],
])('what is neither a URL nor a pool is refused, without its password (%#)', (value, message) => {
  expect(() => postgresStore(value)).toThrow(message)
  expect(() => postgresStore(value)).not.toThrow(/sec#?ret/)
})
