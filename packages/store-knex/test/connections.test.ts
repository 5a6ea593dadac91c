import { KnexFeatureRepository } from '@togglery/store-knex'
import createKnex from 'knex'
import BetterSqlite3 from 'knex/lib/dialects/better-sqlite3/index.js'
import Libsql from 'libsql'
import mysql from 'mysql2/promise'
import pg from 'pg'
import { describe, expect, onTestFinished, test } from 'vitest'
import { TcpProxy } from '../../../test/support/tcp-proxy.js'
import { allDatabases, apiWith, listeningLogger, uniqueName } from './support/databases.js'

const databases = await allDatabases()
const servers = databases.filter(({ kind }) => kind !== 'sqlite')
const ONE = { pool: { min: 0, max: 1 } }
const healthOf = (toggles) => toggles.status().stores[0]

/** Takes the pool's one connection, and queues for it, until the test ends. */
async function occupy({ client }) {
  const held = await client.acquireConnection()
  const queue = Array.from({ length: 20 }, () =>
    client.acquireConnection().then((connection) => client.releaseConnection(connection)),
  )
  onTestFinished(async () => {
    await client.releaseConnection(held)
    await Promise.all(queue)
  })
}

async function expectKillsBothWays(busy, other) {
  for (const name of ['theirs', 'ours']) await other.features.enable(name)
  await expect.poll(() => busy.getActiveToggles()).toHaveLength(2)
  await other.features.kill('theirs')
  await expect.poll(() => busy.isActive('theirs')).toBe(false)
  await busy.features.kill('ours')
  await other.refresh()
  expect(other.getActiveToggles()).toEqual([])
}

describe.each(databases)('$kind', (database) => {
  test("a kill arrives, and can be made, while the application's pool never has a connection free", async () => {
    const { table, repository } = await database.store()
    const knex = database.connect(ONE)
    await occupy(knex)
    const busy = apiWith({ repository: new KnexFeatureRepository(knex, { table }), cache: { poll: 0.05 } })
    await busy.ready()
    await expectKillsBothWays(busy, apiWith({ repository }))
  })

  test("with ownConnections off, a kill goes to the head of the pool's queue", async () => {
    const { table } = await database.store()
    const knex = database.connect(ONE)
    const repository = new KnexFeatureRepository(knex, { table, ownConnections: false, push: false })
    const toggles = apiWith({ repository, timeout: 30 })
    await toggles.features.enable('a')
    let [served, borrowed, rushing] = [0, 0, true]
    knex.client.pool.on('acquireSuccess', () => borrowed++)
    const rush = Array.from({ length: 500 }, async () => {
      const connection = await knex.client.acquireConnection()
      if (rushing) await new Promise((resolve) => setTimeout(resolve, 20))
      served++
      await knex.client.releaseConnection(connection)
    })
    await toggles.features.kill('a')
    expect(served).toBeLessThan(400)
    expect(borrowed).toBeGreaterThan(served + 1)
    rushing = false
    await Promise.all(rush)
  })
})

test('on an SQLite client that blocks, a kill arrives while the application keeps its connection', async () => {
  const [database] = databases
  const { table, repository } = await database.store()
  class PlainClient extends BetterSqlite3 {
    _driver() {
      return Libsql
    }
  }
  const connection = { filename: database.url }
  const knex = createKnex({ client: PlainClient, connection, useNullAsDefault: true })
  onTestFinished(() => knex.destroy())
  await occupy(knex)
  const options = { cache: { poll: 0.05 }, analytics: false }
  const busy = apiWith({ repository: new KnexFeatureRepository(knex, { table }), ...options })
  await repository.save({ name: 'a', enabled: true })
  await expect.poll(() => busy.isActive('a')).toBe(true)
  await repository.save({ name: 'a', enabled: true, killed: true })
  await expect.poll(() => busy.isActive('a')).toBe(false)
})

describe.each(servers)('$kind', (database) => {
  const postgres = database.kind === 'postgres'
  const enter = (schema) => (postgres ? `set search_path to ${schema}` : `use ${schema}`)
  const external = (connectionPool) => ({ connection: undefined, pool: undefined, connectionPool })

  test.each([
    [
      'afterCreate',
      (schema) => ({ pool: { ...ONE.pool, afterCreate: (it, done) => it.query(enter(schema), done) } }),
    ],
    [
      'a connection function',
      (schema) => ({
        ...ONE,
        searchPath: [schema],
        connection: async () =>
          postgres ? { connectionString: database.url } : { uri: database.url, database: schema },
      }),
    ],
    [
      "the driver's pool as connectionPool",
      (schema) => {
        const pool = postgres
          ? new pg.Pool({ connectionString: database.url, max: 1 })
          : mysql.createPool({ uri: database.url, connectionLimit: 1 })
        pool.on(postgres ? 'connect' : 'connection', (it) => void it.query(enter(schema)))
        onTestFinished(() => pool.end())
        return external(pool)
      },
    ],
    [
      "another knex's pool as connectionPool",
      (schema) => {
        const afterCreate = (it, done) => it.query(enter(schema), done)
        return external(database.connect({ pool: { ...ONE.pool, afterCreate } }).client.pool)
      },
    ],
  ])('our connections are set up as those of a busy pool with %s', async (_, config) => {
    const schema = await database.schema()
    const table = `${schema}.togglery_features`
    const other = apiWith({
      repository: new KnexFeatureRepository(database.connect(), { table, migrate: true }),
    })
    await other.ready()
    const knex = database.connect(config(schema))
    await occupy(knex)
    const busy = apiWith({ repository: new KnexFeatureRepository(knex), cache: { poll: 0.05 } })
    await expectKillsBothWays(busy, other)
    if (postgres) await expect.poll(() => healthOf(busy).push).toBe(true)
  })

  async function behindProxy(options = {}, push = true) {
    const { table, repository } = await database.store()
    const proxy = await TcpProxy.start(database.url)
    onTestFinished(() => proxy.close())
    const knex = database.connect({}, proxy.url)
    const distant = new KnexFeatureRepository(knex, { table, push })
    const toggles = apiWith({ repository: distant, ...options })
    await repository.save({ name: 'a', enabled: true })
    await expect.poll(() => toggles.refresh().then(() => true)).toBe(true)
    return { table, direct: repository, distant, proxy, knex, toggles }
  }

  test.each([
    ['flush', /_usage/, (toggles) => (toggles.isActive('a'), toggles.analytics.flush())],
    ['reload', /_grants. t/, (toggles) => toggles.refresh()],
  ])('a kill does not wait for a %s that hangs', async (_, matching, start) => {
    const { toggles, proxy } = await behindProxy({ timeout: 50 }, false)
    const struck = proxy.failMessage('hold', { matching })
    let ended = false
    const hanging = start(toggles).finally(() => (ended = true))
    await expect.poll(() => proxy['trap'].sprung).toBe(true)
    await toggles.features.kill('a')
    expect([ended, struck()]).toEqual([false, true])
    proxy.thaw()
    await hanging
  })

  test('when all open connections go silent, the next kill is made, and the next poll answered', async () => {
    const { toggles, proxy, direct } = await behindProxy({ timeout: 3, cache: { poll: 0, enabled: false } })
    proxy.freeze(/^/)
    await toggles.features.kill('a')
    await direct.save({ name: 'b', enabled: true })
    proxy.freeze(/^/)
    await toggles.beforeRequest()
    expect(toggles.getActiveToggles()).toEqual(['b'])
  })

  test('a connection that the server has closed meanwhile costs no failed call', async () => {
    const { toggles, proxy } = await behindProxy({ cache: { poll: 0 } }, false)
    proxy.failMessage('drop')
    await toggles.features.kill('a')
    expect(healthOf(toggles).errors).toBe(0)
  })

  test('our connections end when the last API closes, and the repository goes on working', async () => {
    const { toggles, distant, proxy, knex } = await behindProxy()
    const second = apiWith({ repository: distant })
    await second.ready()
    await toggles.close()
    await second.features.kill('a')
    expect(knex.client.pool.numFree() + knex.client.pool.numUsed()).toBe(0)
    await second.close()
    await expect.poll(() => proxy.connections()).toBe(0)
    expect(await distant.findByName('a')).toMatchObject({ killed: true })
  })

  test("where the server has no connection to spare, the pool's are used, with a warning", async () => {
    const { knex: admin, table } = await database.store()
    const url = await database.user(
      'all',
      postgres ? 'connection limit 1' : 'with max_user_connections 1',
      table,
    )
    const knex = database.connect({ pool: { min: 1, max: 1 } }, url)
    await knex.raw('select 1')
    const logger = listeningLogger()
    const toggles = apiWith({ repository: new KnexFeatureRepository(knex, { table }), logger })
    await toggles.features.enable('a')
    expect(await admin(table).pluck('name')).toEqual(['a'])
    expect(logger.warnings).toEqual([expect.stringContaining('could not open a connection of its own')])
  })

  test.each([
    ['polls', (table) => (postgres ? `lock table ${table}_meta` : `lock tables ${table}_meta write`)],
    ['writes', (table) => `select * from ${table}_meta for update`],
  ])('%s that are given up behind a lock end on the server', async (_, lock) => {
    const { knex, table, repository } = await database.store()
    const toggles = apiWith({ repository, timeout: 0.4, cache: { poll: 0.02 } })
    await expect.poll(() => toggles.features.enable('a').then(() => true)).toBe(true)
    const holder = await knex.transaction()
    onTestFinished(async () => {
      if (!postgres) await holder.raw('unlock tables')
      await holder.rollback()
    })
    await holder.raw(lock(table))
    const waiting = async () => {
      const [list, text] = postgres
        ? ['pg_stat_activity', 'query']
        : ['information_schema.processlist', 'info']
      const rows = await knex(list).whereRaw(`${text} like ?`, `%${table}_meta%`).select()
      return rows.filter(
        (row) => !/like/.test(row.query ?? row.INFO) && (!postgres || row.state === 'active'),
      )
    }
    for (let tries = 0; tries < 3; tries++) await expect(toggles.features.kill('a')).rejects.toThrow()
    await toggles.close()
    await expect.poll(waiting, { timeout: 10_000 }).toEqual([])
  })
})

describe.each(servers.filter(({ kind }) => kind === 'postgres'))('$kind', (database) => {
  test('a password function is asked for our connections too', async () => {
    const { table } = await database.store()
    const { hostname, port, pathname, username, password } = new URL(database.url)
    const secret = () => decodeURIComponent(password) || uniqueName()
    const seen = []
    class Client extends pg.Client {
      constructor(settings) {
        super(settings)
        seen.push(settings.password)
      }
    }
    const settings = { host: hostname, port, database: pathname.slice(1), user: username, password: secret }
    const connectionPool = new pg.Pool({ ...settings, Client })
    onTestFinished(() => connectionPool.end())
    const plain = database.connect({ connection: settings })
    plain.client.driver = { Client }
    for (const knex of [
      plain,
      database.connect({ connection: undefined, pool: undefined, connectionPool }),
    ]) {
      await apiWith({ repository: new KnexFeatureRepository(knex, { table }) }).features.enable(uniqueName())
      expect(new Set(seen.splice(0))).toEqual(new Set([secret]))
    }
    expect([connectionPool.totalCount, plain.client.pool.numFree()]).toEqual([0, 0])
  })
})
