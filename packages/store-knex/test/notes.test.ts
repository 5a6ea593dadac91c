import { KnexFeatureRepository } from '@togglery/store-knex'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { allDatabases, apiWith, listeningLogger } from './support/databases.js'

const databases = await allDatabases()
const NOT_MIGRATED = {
  code: 'STORE_NOT_MIGRATED',
  message: expect.stringMatching(/_notes".*togglery migrate/),
}

async function expectNotesToFail({ notes }, error) {
  await expect(notes.read('a')).rejects.toMatchObject(error)
  for (const version of ['', 'old']) await expect(notes.write('a', 'x', version)).rejects.toMatchObject(error)
}

async function expectFeaturesToWork(repository) {
  const logger = listeningLogger()
  const toggles = apiWith({ repository, logger, failFast: true, timeout: 30 })
  await toggles.features.enable('a')
  await toggles.refresh()
  expect(toggles.isActive('a')).toBe(true)
  await toggles.analytics.flush()
  expect([toggles.status().healthy, logger.warnings]).toEqual([true, []])
  return logger
}

/** As an earlier release has migrated it. */
async function storeWithoutNotes(database) {
  const store = await database.store()
  await store.knex.schema.dropTable(`${store.table}_notes`)
  return store
}

describe.each(databases)('$kind', (database) => {
  test('without their table, only the notes fail, until a migration', async () => {
    const { repository } = await storeWithoutNotes(database)
    await expectNotesToFail(repository, NOT_MIGRATED)
    await expectFeaturesToWork(repository)
    await repository.migrate()
    expect(await repository.notes.write('a', 'x', '')).toBe(true)
    expect(await repository.all()).toHaveLength(1)
  })

  test('a store without that table rolls back whole', async () => {
    const { knex, table, repository } = await storeWithoutNotes(database)
    await repository.rollback()
    expect(await database.tables(knex, table)).toEqual([])
  })

  test('"migrate: true" adds the table at the start', async () => {
    const { knex, table, repository } = await storeWithoutNotes(database)
    await expectFeaturesToWork(new KnexFeatureRepository(knex, { table, migrate: true }))
    expect(await repository.notes.write('a', 'x', '')).toBe(true)
  })

  test('"migrate: true" does not end the application\'s transaction to add the table', async () => {
    const { knex, table, repository } = await storeWithoutNotes(database)
    const trx = await knex.transaction()
    await trx(table).insert({ name: 'undone' })
    await new KnexFeatureRepository(trx, { table, migrate: true }).findByName('a')
    await trx.rollback()
    expect(await repository.all()).toEqual([])
  })

  test("an application's own table of that name stays untouched, and stops only the notes", async () => {
    const { knex, table, repository } = await storeWithoutNotes(database)
    await knex.schema.createTable(`${table}_notes`, (columns) => columns.string('value'))
    await knex(`${table}_notes`).insert({ value: 'theirs' })
    await repository.migrate()
    await expectNotesToFail(repository, { code: 'STORE_FOREIGN' })
    await expectFeaturesToWork(repository)
    await repository.rollback()
    expect(await database.tables(knex, table)).toEqual([`${table}_notes`])
    expect(await knex(`${table}_notes`)).toEqual([{ value: 'theirs' }])
  })

  test('processes that count in one note lose no count, and another store sees none', async () => {
    const { table, repository } = await database.store()
    const count = async () => {
      const { notes } = new KnexFeatureRepository(database.connect(), { table })
      for (let done = 0; done < 5;) {
        const { value = 0, version } = await notes.read('a')
        if (await notes.write('a', String(Number(value) + 1), version)) done++
      }
    }
    await Promise.all([count(), count(), count(), count()])
    expect(await repository.notes.read('a')).toMatchObject({ value: '20' })
    expect(await (await database.store()).repository.notes.read('a')).toMatchObject({ version: '' })
  })

  test('a note is not written into a newer format', async () => {
    const { knex, table, repository } = await database.store()
    await knex(`${table}_meta`).where({ togglery_key: 'format' }).update({ value: '2' })
    await expect(repository.notes.write('a', 'x', '')).rejects.toMatchObject({ code: 'STORE_FORMAT' })
  })
})

describe.each(databases.filter(({ kind }) => kind !== 'sqlite'))('$kind', (database) => {
  test('a user who may not create tables starts and migrates as before, and is told what notes need', async () => {
    const { table, repository } = await storeWithoutNotes(database)
    const knex = database.connect({}, await database.user('select, insert, update, delete', '', table))
    const limited = new KnexFeatureRepository(knex, { table, migrate: true })
    const { warnings } = await expectFeaturesToWork(limited)
    await limited.migrate()
    expect(warnings).toEqual([expect.stringMatching(/_notes" could not be made.*denied.*togglery migrate/)])
    await expectNotesToFail(limited, NOT_MIGRATED)

    // The table is there now, but the user's rights were given table by table.
    await repository.migrate()
    await expectNotesToFail(limited, {
      message: expect.stringMatching(/_notes".*let this user read and change/i),
    })
    await expectFeaturesToWork(new KnexFeatureRepository(knex, { table, migrate: true }))
  })

  test('a locked note holds up no kill, poll or flush, and its write gives up in time', async () => {
    const { knex, table, repository } = await database.store()
    await repository.notes.write('a', 'x', '')
    const { version } = await repository.notes.read('a')
    const toggles = apiWith({ repository, timeout: 30 })
    await toggles.features.enable('a')
    const holder = await knex.transaction()
    onTestFinished(() => holder.rollback())
    await holder(`${table}_notes`).where({ togglery_key: 'a' }).forUpdate()

    const waiting = repository.notes.write('a', 'y', version)
    const hasty = new KnexFeatureRepository(database.connect(), { table })
    onTestFinished(hasty.attach({ timeout: 500, report() {}, warn() {} }))
    await expect(hasty.notes.write('a', 'z', version)).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
    await toggles.features.kill('a')
    await toggles.refresh()
    expect(toggles.isActive('a')).toBe(false)
    await toggles.analytics.flush()
    await holder.rollback()
    expect(await waiting).toBe(true)
  })

  test("a write that holds the journal's lock holds up no note", async () => {
    const { knex, table, repository } = await database.store()
    const holder = await knex.transaction()
    onTestFinished(() => holder.rollback())
    await new KnexFeatureRepository(holder, { table }).save({ name: 'a' })
    expect(await repository.notes.write('a', 'x', '')).toBe(true)
  })

  test("the time is the server's, whatever the process's clock, the session's zone or the transaction's age", async () => {
    const { table } = await database.store()
    const trx = await database.connect().transaction()
    onTestFinished(() => trx.rollback())
    await trx.raw(database.kind === 'mysql' ? "set time_zone = '+09:00'" : "set time zone 'Asia/Tokyo'")
    const { notes } = new KnexFeatureRepository(trx, { table })
    const real = Date.now()
    vi.useFakeTimers({ toFake: ['Date'], now: 0 })
    onTestFinished(() => void vi.useRealTimers())
    const { now } = await notes.read('a')
    await sleep(30)
    expect(Math.abs(now - real)).toBeLessThan(600_000)
    expect((await notes.read('a')).now).toBeGreaterThan(now + 20)
  })
})
