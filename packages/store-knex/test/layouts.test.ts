import { knexDriver, KnexReadOnlyRepository } from '@togglery/store-knex'
import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { allDatabases, apiWith, sqliteDatabase } from './support/databases.js'

const drivers = { knex: knexDriver }

describe("the Laravel packages' own tables", () => {
  const sqlite = sqliteDatabase()

  async function load(file: string) {
    const knex = sqlite.connect({}, ':memory:')
    const script = readFileSync(new URL(`./fixtures/${file}.sql`, import.meta.url), 'utf8')
    for (const statement of script.match(/^(CREATE|INSERT).*/gm)) await knex.raw(statement)
    return knex
  }

  async function apiOn(file: string, provider: object, options = {}) {
    const knex = await load(file)
    const toggles = apiWith({
      drivers,
      providers: [{ driver: 'knex', knex, ...provider }],
      failFast: true,
      ...options,
    })
    await toggles.ready()
    return { knex, toggles }
  }

  test('feature-toggle is read in place, and its changes arrive with a reload', async () => {
    const { knex, toggles } = await apiOn('laravel-feature-toggle', { layout: 'feature-toggle' })
    expect(Object.fromEntries(toggles.getToggles())).toEqual({
      Example: true,
      'Example Off': false,
      'Été promo': true,
    })
    await knex('feature_toggles').where({ name: 'Example' }).update({ is_active: 0 })
    await toggles.refresh()
    expect(toggles.isActive('Example')).toBe(false)
  })

  test('laravel-feature grants go to the entity type that the class names', async () => {
    const { toggles } = await apiOn('laravel-feature', { layout: 'laravel-feature' })
    expect(toggles.getActiveToggles()).toEqual(['page_code_cleaner'])
    expect(toggles.isActive('my.feature', { user_id: 7 })).toBe(true)
    expect(toggles.isActiveFor('my.feature', { type: 'role', id: 1 })).toBe(true)
    expect(toggles.isActive('my.feature', { user_id: 1 })).toBe(false)
    expect(toggles.isActive('hidden', { user_id: 7 })).toBe(false)
  })

  test('a map overrides entity types, and what is left out is named', async () => {
    const knex = await load('laravel-feature')
    await knex('features').insert([
      { id: 4, name: 'hidden', is_enabled: 1 },
      { id: 5, name: ' padded', is_enabled: 1 },
      { id: 6, name: 'unclear', is_enabled: 'maybe' },
    ])
    await knex('featurables').insert([
      { feature_id: 4, featurable_id: 3, featurable_type: 'App\\Models\\TeamMember' },
      { feature_id: 2, featurable_id: 7, featurable_type: 'App\\Models\\User' },
      { feature_id: 2, featurable_id: 7, featurable_type: '' },
    ])
    const entityTypes = { '\\App\\Models\\Role': 'group' }
    const repository = new KnexReadOnlyRepository(knex, { layout: 'laravel-feature', entityTypes })
    const { features, grants, leftOut } = await repository.read()

    expect(features.filter(({ enabled }) => !enabled).map(({ name }) => name)).toEqual([
      'my.feature',
      'hidden',
      'unclear',
    ])
    expect(features[0]).toMatchObject({
      createdAt: '2025-01-05T09:30:00.000Z',
      updatedAt: '2025-02-01T17:00:00.000Z',
    })
    expect(grants).toEqual([
      { feature: 'my.feature', entity: { type: 'user', id: '7' } },
      { feature: 'my.feature', entity: { type: 'group', id: '1' } },
      { feature: 'hidden', entity: { type: 'team_member', id: '3' } },
    ])
    expect(leftOut.map(({ reason, message }) => `${reason}: ${message.split(/ (was|is) /)[0]}`)).toEqual([
      'duplicate-name: Row 4 of "features"',
      'invalid-name: Row 5 of "features"',
      'unclear-value: Row 6 of "features"',
      'orphan-grant: Row 3 of "featurables"',
      'invalid-entity: Row 6 of "featurables"',
    ])
    expect(await repository.isEnabledFor('my.feature', { type: 'group', id: '1' })).toBe(true)
    expect(await repository.isEnabledFor('my.feature', { type: 'role', id: '1' })).toBe(false)
  })

  test('featurebox conditions apply, and an empty list or null means none', async () => {
    const options = { environment: 'production', clock: () => Date.UTC(2025, 2, 31, 12) }
    const { knex, toggles } = await apiOn('laravel-featurebox', { layout: 'featurebox' }, options)
    expect(toggles.getActiveToggles()).toEqual(['simple_feature'])
    expect(
      toggles.getActiveToggles({ user_id: 5, role: 'premium', plan: 'premium', region: 'US' }),
    ).toHaveLength(4)

    await knex('features').where({ id: 5 }).update({ is_enabled: 1 })
    await knex('features').where({ id: 4 }).update({ conditions: '{"custom":[]}' })
    await knex('features').where({ id: 1 }).update({ conditions: '{oops' })
    await toggles.refresh()
    expect(toggles.getActiveToggles().sort()).toEqual(['deprecated_feature', 'premium_us'])
  })

  test.each(['n + 0', 'n / 700', 'null'])('no row is lost from a view whose id is %s', async (id) => {
    const knex = sqlite.connect({}, ':memory:')
    await knex.raw(`create view flags as with recursive numbers(n) as
      (select 1 union all select n + 1 from numbers where n < 1500)
      select ${id} as id, 'f' || n as name, 1 as enabled from numbers`)
    expect(await new KnexReadOnlyRepository(knex, { table: 'flags' }).all()).toHaveLength(1500)
  })

  test('writes are refused, and change nothing', async () => {
    const { knex, toggles } = await apiOn('laravel-featurebox', { layout: 'featurebox' })
    const before = await knex('features')
    const repository = new KnexReadOnlyRepository(knex, { layout: 'featurebox' })
    const writes = ['save', 'remove', 'enableFor', 'disableFor'].map(
      (method) => () => repository[method]('a'),
    )
    for (const write of [...writes, () => toggles.featuresIn('knex').disable('simple_feature')]) {
      await expect(write()).rejects.toMatchObject({ code: 'STORE_READ_ONLY' })
    }
    expect(await knex('features')).toEqual(before)
  })

  test('the wrong layout says which table or column is missing', async () => {
    const knex = await load('laravel-feature')
    await expect(new KnexReadOnlyRepository(knex, { layout: 'featurebox' }).all()).rejects.toMatchObject({
      code: 'STORE_FOREIGN',
      message: expect.stringContaining('no column "conditions". It has id, name, is_enabled'),
    })
    await expect(new KnexReadOnlyRepository(knex, { layout: 'feature-toggle' }).all()).rejects.toThrow(
      '"feature_toggles" does not exist',
    )
  })
})

describe.each(await allDatabases())('$kind', (database) => {
  test("a layout reads this database's own types, in pages", async () => {
    const knex = database.connect()
    const table = database.table()
    await knex.schema.createTable(table, (columns) => {
      columns.increments()
      columns.string('name')
      columns.boolean('is_enabled')
      columns.json('conditions')
      columns.datetime('created_at', { useTz: false })
    })
    const rows = Array.from({ length: 1200 }, (_, index) => ({
      name: `Été ${index}`,
      is_enabled: index % 2 === 1,
      conditions: index % 3 ? '{"user_ids":[1]}' : '[]',
      created_at: '2025-01-05 09:30:00',
    }))
    await knex.batchInsert(table, rows, 200)
    const features = await new KnexReadOnlyRepository(knex, { layout: 'featurebox', table }).all()
    expect(features.map(({ name, enabled }) => [name, enabled])).toEqual(
      rows.map((it) => [it.name, it.is_enabled]),
    )
    expect(features[0].conditions).toEqual({})
    expect(features[1]).toMatchObject({
      conditions: { user_ids: [1] },
      createdAt: '2025-01-05T09:30:00.000Z',
    })
  })

  test('any table of names and booleans can be read', async () => {
    const knex = database.connect()
    const table = database.table()
    await knex.schema.createTable(table, (columns) => {
      columns.string('Key')
      columns.string('is on')
    })
    const rows = Object.entries({ a: 'yes', b: 'false', c: null, d: '1' })
    await knex(table).insert(rows.map(([name, value]) => ({ Key: name, 'is on': value })))
    const provider = { driver: 'knex', knex, table, columns: { name: 'Key', enabled: 'is on' } }
    const toggles = apiWith({ drivers, providers: [provider], failFast: true })
    await toggles.ready()
    expect(Object.fromEntries(toggles.getToggles())).toEqual({ a: true, b: false, c: false, d: true })
  })
})
