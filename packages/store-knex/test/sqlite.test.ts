import { KnexFeatureRepository } from '@togglery/store-knex'
import createKnex from 'knex'
import BetterSqlite3 from 'knex/lib/dialects/better-sqlite3/index.js'
import Libsql from 'libsql'
import { copyFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import { apiWith, sqliteDatabase, uniqueName } from './support/databases.js'

/** A synchronous driver, without what `libsqlClient` adds. */
class PlainClient extends BetterSqlite3 {
  _driver() {
    return Libsql
  }
}

const database = sqliteDatabase()
const newFile = () => join(dirname(database.url), uniqueName(), 'toggles.sqlite')

test('libsqlClient makes the file and its folder, with a write-ahead log and patience for locks', async () => {
  const knex = database.connect({}, newFile())
  expect(await knex.raw('pragma journal_mode')).toEqual([{ journal_mode: 'wal' }])
  await new KnexFeatureRepository(knex).migrate()
  expect(await knex.raw('pragma busy_timeout')).toEqual([{ timeout: 5000 }])
})

test('libsqlClient takes a file: URI, as import.meta.resolve gives one', async () => {
  const file = `${newFile()} é#1`
  const repository = new KnexFeatureRepository(database.connect({}, pathToFileURL(file).href))
  await repository.migrate()
  await repository.save({ name: 'a' })
  expect(await new KnexFeatureRepository(database.connect({}, file)).all()).toHaveLength(1)
})

test('once closed, the file alone holds everything', async () => {
  const file = newFile()
  const knex = database.connect({}, file)
  const repository = new KnexFeatureRepository(knex)
  await repository.migrate()
  await repository.save({ name: 'a' })
  await knex.destroy()
  copyFileSync(file, `${file}.copy`)
  expect(await new KnexFeatureRepository(database.connect({}, `${file}.copy`)).all()).toHaveLength(1)
})

test.each(['wal', 'delete'])(
  'we wait for a transaction in this process without blocking it (%s)',
  async (mode) => {
    const file = newFile()
    const app = database.connect({}, file)
    await new KnexFeatureRepository(app).migrate()
    await app.raw(`pragma journal_mode = ${mode}`)
    const knex = createKnex({ client: PlainClient, connection: { filename: file }, useNullAsDefault: true })
    onTestFinished(() => knex.destroy())
    await knex.raw('pragma busy_timeout = 5000')
    const repository = new KnexFeatureRepository(knex)

    const holder = await app.client.acquireConnection()
    holder.exec('begin exclusive')
    let statements = 0
    knex.on('query', () => statements++)
    const waiting = Promise.all([repository.save({ name: 'a' }), repository.allGrants()])
    await expect.poll(() => statements).toBeGreaterThan(20)
    holder.exec('commit')
    await app.client.releaseConnection(holder)

    await waiting
    await app('togglery_features').update({ enabled: true })
    expect(await repository.all()).toMatchObject([{ name: 'a', enabled: true }])
  },
)

test("several knex instances of one process write at once, the application's among them", async () => {
  const { table, knex: app } = await database.store()
  await app.schema.createTable(`${table}_orders`, (columns) => columns.increments())
  const apis = [1, 2, 3].map(() => {
    return apiWith({ repository: new KnexFeatureRepository(database.connect(), { table }), timeout: 30 })
  })
  const users = Array.from({ length: 10_000 }, (_, id) => ({ type: 'user', id }))
  let writing = true
  const writes = Promise.all(
    apis.map(async ({ features }, index) => {
      await features.add(`f${index}`)
      await features.enableFor(`f${index}`, users)
    }),
  ).finally(() => (writing = false))

  let orders = 0
  while (writing) {
    await app(`${table}_orders`).insert({ id: ++orders })
    await app.transaction((trx) => trx(`${table}_orders`).insert({ id: ++orders }))
    await new Promise((resolve) => setTimeout(resolve, 5))
  }
  await writes
  expect(await app(`${table}_grants`).count({ count: '*' })).toEqual([{ count: 30_000 }])
  expect(await app(`${table}_orders`)).toHaveLength(orders)
})
