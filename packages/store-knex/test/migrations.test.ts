import { knexDriver, KnexFeatureRepository, knexPlugin } from '@togglery/store-knex'
import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { promisify } from 'node:util'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { allDatabases, apiWith } from './support/databases.js'

const control = { signal: new AbortController().signal, progress() {} }

/** An application's migrations folder, with ours published between two of its own. */
async function publishMigrations(table: string) {
  // Inside the package, where the migration's import resolves as it does in an application.
  const directory = mkdtempSync(join(import.meta.dirname, 'fixtures', 'tmp-'))
  onTestFinished(() => rmSync(directory, { recursive: true }))
  const own = (name) => `
    exports.up = (knex) => knex.schema.createTable('${table}_${name}', (t) => t.integer('id'))
    exports.down = (knex) => knex.schema.dropTable('${table}_${name}')`
  const [{ path, contents }] = knexPlugin.publishes
  writeFileSync(join(directory, '1_users.cjs'), own('users'))
  writeFileSync(join(directory, basename(path).replace('{timestamp}', '2')), await contents())
  writeFileSync(join(directory, '3_orders.cjs'), own('orders'))
  vi.stubEnv('TOGGLERY_TABLE', table)
  onTestFinished(() => void vi.unstubAllEnvs())
  return { directory, tableName: `${table}_app` }
}

describe.each(await allDatabases())('$kind', (database) => {
  test('a constructor runs no SQL, and missing tables say what to do', async () => {
    const knex = database.connect()
    const table = database.table()
    const repository = new KnexFeatureRepository(knex, { table })
    await new Promise(setImmediate)
    expect(
      knex.client.pool.numPendingCreates() + knex.client.pool.numUsed() + knex.client.pool.numFree(),
    ).toBe(0)

    const calls = [
      () => repository.all(),
      () => repository.allGrants(),
      () => repository.findByName('a'),
      () => repository.journal.commit({ revision: 0, id: '', fence: 0 }, [], control),
      () => repository.analytics.spans(),
    ]
    for (const call of calls) {
      await expect(call()).rejects.toMatchObject({
        code: 'STORE_NOT_MIGRATED',
        message: expect.stringMatching(new RegExp(`"${table}" does not exist.*togglery migrate`)),
      })
    }
    expect(await database.tables(knex, table)).toEqual([])
  })

  test('migrating again keeps the data, and a rollback leaves nothing', async () => {
    const { knex, table, repository } = await database.store()
    await repository.save({ name: 'a', enabled: true })
    await repository.migrate()
    expect(await repository.findByName('a')).toMatchObject({ enabled: true })
    await repository.rollback()
    await repository.rollback()
    expect(await database.tables(knex, table)).toEqual([])
    await repository.migrate()
    expect(await repository.all()).toEqual([])
  })

  test('migrating completes a set that lacks a table', async () => {
    const { knex, table, repository } = await database.store()
    await knex.schema.dropTable(`${table}_spans`)
    await expect(repository.analytics.spans()).rejects.toThrow(`"${table}_spans" does not exist`)
    await repository.migrate()
    expect(await repository.analytics.spans()).toEqual([])
  })

  test('the longest table name works, in its exact letter case', async () => {
    const table = `${database.table()}-Mixed`.padEnd(43, 'x')
    const repository = new KnexFeatureRepository(database.connect(), { table })
    await repository.migrate()
    await repository.save({ name: 'a' })
    expect(await database.tables(database.connect(), table)).toHaveLength(11)
  })

  test('several processes migrate at once', async () => {
    const place = { url: database.url, namespace: database.table() }
    const script = `
      const { open } = await import(${JSON.stringify(new URL('./support/open.js', import.meta.url))})
      const { repository, ping, close } = open(JSON.parse(process.argv[1]))
      await ping()
      console.log('ready')
      await new Promise((resolve) => process.stdin.on('end', resolve).resume())
      await repository.migrate()
      await repository.save({ name: 'from ' + process.pid })
      await close()`
    const flags = ['--input-type=module', '-e', script, JSON.stringify(place)]
    const runs = [1, 2, 3, 4].map(() => promisify(execFile)(process.execPath, flags))
    const ready = runs.map((run) =>
      Promise.race([run, new Promise((go) => run.child.stdout.once('data', go))]),
    )
    await Promise.all(ready).finally(() => runs.forEach(({ child }) => child.stdin.end()))
    await Promise.all(runs)
    expect(
      await new KnexFeatureRepository(database.connect(), { table: place.namespace }).all(),
    ).toHaveLength(4)
  })

  test.each(['ours first', "the application's first"])(
    'both sets of migrations run twice, %s',
    async (order) => {
      const table = database.table()
      const knex = database.connect()
      const config = await publishMigrations(table)
      const repository = new KnexFeatureRepository(knex, { table })
      const steps = [() => repository.migrate(), () => knex.migrate.latest(config)]
      if (order !== 'ours first') steps.reverse()

      await steps[0]()
      await repository.save({ name: 'a' })
      for (const step of [steps[1], ...steps]) await step()
      expect(await repository.all()).toHaveLength(1)
      expect(await knex(config.tableName)).toHaveLength(3)

      await knex.migrate.rollback(config, true)
      expect((await database.tables(knex, table)).sort()).toEqual([`${table}_app`, `${table}_app_lock`])
    },
  )

  test("a migration can store features inside the application's transaction", async () => {
    const table = database.table()
    const knex = database.connect()
    await knex.transaction(async (trx) => {
      const inside = new KnexFeatureRepository(trx, { table })
      await expect(inside.all()).rejects.toMatchObject({ code: 'STORE_NOT_MIGRATED' })
      await inside.migrate()
      await inside.save({ name: 'kept' })
    })
    const undone = knex.transaction(async (trx) => {
      await new KnexFeatureRepository(trx, { table }).save({ name: 'undone' })
      throw new Error('a later step failed')
    })
    await expect(undone).rejects.toThrow('a later step failed')
    expect(await new KnexFeatureRepository(knex, { table }).all()).toMatchObject([{ name: 'kept' }])
  })

  test.each(['', '_meta', '_grants'])(
    "another program's table at <table>%s is refused, untouched",
    async (suffix) => {
      const table = database.table()
      const knex = database.connect()
      await knex.schema.createTable(table + suffix, (columns) => columns.string('name'))
      await knex(table + suffix).insert({ name: 'theirs' })
      const repository = new KnexFeatureRepository(knex, { table })

      for (const method of ['migrate', 'rollback', 'all', 'findByName', 'remove']) {
        await expect(repository[method]('theirs'), method).rejects.toMatchObject({ code: 'STORE_FOREIGN' })
      }
      expect(await database.tables(knex, table)).toEqual([table + suffix])
      expect(await knex(table + suffix)).toEqual([{ name: 'theirs' }])
    },
  )

  test('a newer format is refused by name, and never overwritten', async () => {
    const { knex, table, repository } = await database.store()
    await repository.save({ name: 'a' })
    const head = await repository.journal.head()
    await knex(`${table}_meta`).where({ togglery_key: 'format' }).update({ value: '2' })
    const contents = () =>
      Promise.all(['', '_meta', '_journal'].map((it) => knex(table + it).orderByRaw('1')))
    const before = await contents()

    const calls = [
      () => repository.journal.head(),
      () => repository.journal.commit(head, [], control),
      () => repository.journal.prune('2999-01-01T00:00:00.000Z'),
      () => repository.analytics.record({ id: 'a'.repeat(24), usage: [], units: [] }),
      () => repository.all(),
      () => repository.migrate(),
      () => repository.rollback(),
    ]
    for (const call of calls) {
      await expect(call()).rejects.toMatchObject({
        code: 'STORE_FORMAT',
        message: expect.stringMatching(/format 2/),
      })
    }
    expect(await contents()).toEqual(before)
  })

  test('an emptied meta table is a head that was never written, and takes writes', async () => {
    const { knex, table, repository } = await database.store()
    await repository.save({ name: 'a' })
    await knex(`${table}_meta`).delete()
    expect(await repository.journal.head()).toEqual({ revision: 0, id: '', fence: 0 })
    await repository.save({ name: 'b' })
    expect(await repository.all()).toHaveLength(2)
    expect(await repository.journal.history({ limit: 10 })).toMatchObject([{ revision: 1, name: 'b' }])
    expect(await knex(`${table}_meta`).where({ togglery_key: 'format' })).toMatchObject([{ value: '1' }])
  })

  test('the driver creates the tables only when asked to', async () => {
    const provider = { driver: 'knex', knex: database.connect(), table: database.table() }
    const strict = apiWith({ drivers: { knex: knexDriver }, providers: [provider], failFast: true })
    await expect(strict.ready()).rejects.toMatchObject({ code: 'STORE_NOT_MIGRATED' })

    const toggles = apiWith({ plugins: [knexPlugin], providers: [{ ...provider, migrate: true }] })
    await toggles.features.enable('a')
    expect(toggles.isActive('a')).toBe(true)
  })
})
