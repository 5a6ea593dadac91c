import { KnexFeatureRepository } from '@togglery/store-knex'
import pg from 'pg'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { TcpProxy } from '../../../test/support/tcp-proxy.js'
import { apiWith, serverDatabases, uniqueName } from './support/databases.js'

async function subscribed(repository) {
  const listener = { notify: vi.fn(), connected: vi.fn() }
  const stop = repository.journal.subscribe(listener)
  onTestFinished(stop)
  await expect.poll(() => listener.connected.mock.lastCall).toEqual([true])
  listener.notify.mockClear()
  return { ...listener, stop, heard: () => listener.notify.mock.calls.length }
}

describe.each(await serverDatabases('postgres'))('$kind', (database) => {
  async function newSchema() {
    const knex = database.connect()
    const schema = uniqueName()
    await knex.schema.createSchema(schema)
    onTestFinished(() => knex.schema.dropSchema(schema, true))
    return schema
  }

  test('two schemas share neither features nor notifications, however they are named', async () => {
    const [first, second] = [await newSchema(), await newSchema()]
    const byPath = new KnexFeatureRepository(database.connect({ searchPath: [first] }))
    const byName = new KnexFeatureRepository(database.connect(), { table: `${first}.togglery_features` })
    const other = new KnexFeatureRepository(database.connect({ searchPath: [second] }))
    // Before the tables exist, as under `migrate: true`.
    const [near, far] = [await subscribed(byPath), await subscribed(other)]
    for (const repository of [byName, other]) await repository.migrate()

    await byName.save({ name: 'a' })
    await byName.save({ name: 'b' })
    await other.save({ name: 'c' })
    await expect.poll(() => near.heard() >= 2 && far.heard() >= 1).toBe(true)
    expect([near.heard(), far.heard()]).toEqual([2, 1])
    expect(await byPath.all()).toMatchObject([{ name: 'a' }, { name: 'b' }])
    expect(await other.all()).toMatchObject([{ name: 'c' }])
  })

  test('listening takes no place in the pool, and leaves no connection', async () => {
    const { table } = await database.store()
    const proxy = await TcpProxy.start(database.url)
    const knex = database.connect({ pool: { min: 0, max: 1 } }, proxy.url)
    onTestFinished(() => proxy.close())
    const { stop } = await subscribed(new KnexFeatureRepository(knex, { table }))
    expect([knex.client.pool.numUsed(), proxy.connections(/listen /)]).toEqual([0, 1])
    stop()
    await expect.poll(() => proxy.connections(/listen /)).toBe(0)
  })

  test.each([
    ['a function', () => ({ connection: async () => ({ connectionString: database.url }) })],
    [
      "the application's own pg.Pool",
      () => {
        const connectionPool = new pg.Pool({ connectionString: database.url })
        onTestFinished(() => connectionPool.end())
        return { connection: undefined, pool: undefined, connectionPool }
      },
    ],
  ])('push works where the connection comes from %s', async (_, config) => {
    const { repository } = await database.store(config())
    const { heard } = await subscribed(repository)
    await repository.save({ name: 'a' })
    await expect.poll(heard).toBe(1)
  })

  test('without push, changes arrive by polling', async () => {
    const { knex, table, repository } = await database.store()
    const polling = new KnexFeatureRepository(knex, { table, push: false })
    const toggles = apiWith({ repository: polling, cache: { poll: 0.05 } })
    await toggles.ready()
    await repository.save({ name: 'a', enabled: true })
    await expect.poll(() => toggles.isActive('a')).toBe(true)
    expect(polling.journal.subscribe).toBeUndefined()
  })

  test('a page takes one round trip, and no key becomes a part of its SQL that could be misread', async () => {
    const { knex, table, repository } = await database.store({ pool: { min: 0, max: 1 } })
    const ends = ['plain', "'; --", '\\', '?', '$1', 'é']
    // Pages of 500, each of which ends on another kind of name.
    const names = ends.flatMap((end, page) =>
      Array.from({ length: 500 }, (_, at) => `${page}-${1000 + at}${end}`),
    )
    await knex.batchInsert(
      table,
      names.map((name) => ({ name })),
    )
    const pages = []
    knex.on('query', ({ sql }) => /select cast\(name .* where \(t.name\) >/s.test(sql) && pages.push(sql))
    expect((await repository.all()).map(({ name }) => name)).toEqual(names)
    expect(pages.map((sql) => sql.startsWith('set local statement_timeout'))).toEqual(
      ends.map((end) => end === 'plain'),
    )
    expect((await knex.raw('show enable_sort')).rows).toEqual([{ enable_sort: 'on' }])
  })

  test("a write leaves the connection's settings as they were", async () => {
    const { knex, repository } = await database.store({ pool: { min: 0, max: 1 } })
    const setting = async (db) => (await db.raw('show idle_in_transaction_session_timeout')).rows
    await repository.save({ name: 'a' })
    expect(await setting(knex)).toEqual(await setting(database.connect()))
  })
})
