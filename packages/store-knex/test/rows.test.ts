import { KnexFeatureRepository } from '@togglery/store-knex'
import { createHash } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { allDatabases, apiWith } from './support/databases.js'

/** 255 four-byte characters that do not compress. */
const longest = (seed: string) =>
  String.fromCodePoint(
    ...Array.from(
      { length: 255 },
      (_, at) =>
        0x20000 +
        createHash('md5')
          .update(seed + at)
          .digest()
          .readUInt16BE(),
    ),
  )

const users = (count: number) => Array.from({ length: count }, (_, id) => ({ type: 'user', id: String(id) }))

describe.each(await allDatabases())('$kind', (database) => {
  test('names, types and ids of full length compare exactly', async () => {
    const { repository } = await database.store()
    const [name, type, id] = ['name', 'type', 'id'].map(longest)
    const ids = [
      id,
      `${id.slice(0, -2)}😀`,
      `${id.slice(0, -2)}😁`,
      `${id.slice(0, -4)}\\'`,
      'e',
      'E',
      'é',
      'e\u0301',
    ]
    await repository.save({ name })
    for (const id of ids) await repository.enableFor(name, { type, id })
    await repository.disableFor(name, { type, id: ids[1] })
    await repository.disableFor(name, { type, id: 'E' })

    const held = await repository.journal.heldGrants(
      name,
      [...ids, 'e '].map((id) => ({ type, id })),
    )
    expect(held.map(({ id }) => id)).toEqual(ids.filter((id) => id !== ids[1] && id !== 'E'))
    expect(await repository.allGrants()).toHaveLength(ids.length - 2)
    for (const other of [`${name} `, '\0', '\ud83d'])
      expect(await repository.findByName(other)).toBeUndefined()
  })

  test('unknown fields, NUL and half a surrogate pair come back as they were', async () => {
    const { repository } = await database.store()
    const odd = 'a\0b\ud83d ? $1 \\ \' "'
    const feature = {
      name: "what? $1 '\\",
      description: odd,
      conditions: { custom: { odd } },
      tags: [odd],
      sampleSize: 1.5,
      ...JSON.parse('{"__proto__":{"enabled":true},"owner":{"team":null}}'),
    }
    await repository.save(feature)
    const stored = await repository.findByName(feature.name)
    expect(Object.entries(stored)).toEqual(expect.arrayContaining(Object.entries(feature)))
    expect(stored.enabled).toBe(false)
    expect(await repository.journal.history({ limit: 1 })).toMatchObject([{ after: { description: odd } }])
  })

  test('a row made by hand counts at the next reload, and a broken one turns off only itself', async () => {
    const { knex, table, repository } = await database.store()
    const toggles = apiWith({ repository })
    const errors = []
    toggles.on('error', (error) => errors.push(error))
    for (const name of ['edited', 'conditions', 'variants']) await toggles.features.enable(name)

    await knex(table).insert({ name: 'plain', enabled: true })
    await knex(table).insert({ name: 'canary' })
    await knex(`${table}_grants`).insert({ feature: 'canary', entity_type: 'user', entity_id: '7' })
    await knex(table).where({ name: 'edited' }).update({ conditions: '{"user_ids":[8]}' })
    await knex(table).where({ name: 'conditions' }).update({ conditions: '{"user_ids":[7' })
    await knex(table).where({ name: 'variants' }).update({ variants: '[oops' })
    await toggles.refresh()

    expect(toggles.getActiveToggles({ user_id: 7 }).sort()).toEqual(['canary', 'plain'])
    expect(toggles.getActiveToggles({ user_id: 8 }).sort()).toEqual(['edited', 'plain'])
    expect(errors.map(({ code }) => code)).toEqual(['BROKEN_FEATURE', 'BROKEN_FEATURE'])
    await toggles.features.enable('conditions', {})
    expect(toggles.isActive('conditions')).toBe(true)
  })

  test('a grant made by hand with a control character disturbs no other', async () => {
    const { knex, table, repository } = await database.store()
    const ids = ['1', '2\x1f3', '4']
    await knex(`${table}_grants`).insert(
      ids.map((id) => ({ feature: 'a', entity_type: 'user', entity_id: id })),
    )
    expect(await repository.allGrants()).toEqual(
      ids.map((id) => ({ feature: 'a', entity: { type: 'user', id } })),
    )
  })

  test('a feature deleted by hand does not pass its grants to a namesake', async () => {
    const { knex, table, repository } = await database.store()
    await repository.save({ name: 'a' })
    await repository.enableFor('a', { type: 'user', id: '7' })
    await knex(table).delete()
    await repository.save({ name: 'a' })
    expect(await repository.allGrants()).toEqual([])
  })

  test("the application's mappers for names and results do not apply", async () => {
    const shout = (row) =>
      Object.fromEntries(Object.entries(row).map(([key, value]) => [key.toUpperCase(), value]))
    const { table, repository } = await database.store({
      wrapIdentifier: (name, quote) => quote(`mapped_${name}`),
      postProcessResponse: (result) => (Array.isArray(result) ? result.map(shout) : shout(result)),
    })
    await apiWith({ repository }).features.enable('a', { user_ids: [1] })
    await repository.enableFor('a', { type: 'user', id: '7' })
    const plain = new KnexFeatureRepository(database.connect(), { table })
    for (const reader of [repository, plain]) {
      expect(await reader.all()).toMatchObject([{ name: 'a', conditions: { user_ids: [1] } }])
      expect(await reader.allGrants()).toEqual([{ feature: 'a', entity: { type: 'user', id: '7' } }])
    }
  })

  test('a pool of one connection is enough', async () => {
    const { repository } = await database.store({ pool: { min: 0, max: 1 } })
    const toggles = apiWith({ repository })
    await Promise.all(['a', 'b', 'c'].map((name) => toggles.features.enable(name)))
    expect(toggles.getActiveToggles()).toHaveLength(3)
  })

  test('many grants survive a rename, a removal and its undoing', async () => {
    const { repository } = await database.store()
    const toggles = apiWith({ repository, timeout: 30 })
    const long = users(2100).map(({ id }) => ({ type: 'long', id: id + '😀'.repeat(200) }))
    const entities = [...users(4500), ...long]
    const stored = async () =>
      (await repository.allGrants()).map((it) => `${it.feature} ${it.entity.id}`).sort()
    const expected = entities.map(({ id }) => `b ${id}`).sort()
    await toggles.features.add('a')
    await toggles.features.enableFor('a', entities)
    await toggles.features.rename('a', 'b')
    expect(await stored()).toEqual(expected)
    await toggles.features.remove('b')
    expect(await stored()).toEqual([])
    await toggles.features.revert((await repository.journal.head()).revision)
    expect(await stored()).toEqual(expected)
  })

  test('large features come in small pages', async () => {
    const { repository } = await database.store()
    const conditions = { custom: { text: '"'.repeat(500_000) } }
    for (const name of ['a', 'b', 'b', 'c']) await repository.save({ name, conditions })
    const pages = []
    for await (const page of repository.journal.scanFeatures()) pages.push(page.map(({ name }) => name))
    expect(pages).toEqual([['a'], ['b'], ['c']])
    expect(await repository.journal.entriesAfter(2, 100)).toMatchObject([{ before: { conditions } }])
  })

  test('results count the units of a run that takes several statements', async () => {
    const { analytics } = (await database.store()).repository
    const run = 'a'.repeat(24)
    for (let batch = 0; batch < 11; batch++) {
      const units = Array.from({ length: 1000 }, (_, index) => ({
        run,
        unit: createHash('md5').update(`${batch} ${index}`).digest('hex'),
        variant: 'a',
        exposedAt: 5,
        convertedAt: index % 10,
      }))
      await analytics.record({ id: String(batch).padStart(24, '0'), usage: [], units })
    }
    expect(await analytics.tally(run)).toEqual([{ variant: 'a', units: 11_000, conversions: 5500 }])
    await analytics.dropRun(run)
    expect(await analytics.tally(run)).toEqual([])
  })

  test('counts that several clients report in opposite orders add up exactly', async () => {
    const { table, repository } = await database.store()
    const usage = users(1000).map(({ id }) => ({
      name: id,
      hour: 1 + (id % 3),
      result: 'on',
      variant: '',
      count: 1,
    }))
    const report = async (client: number) => {
      const { analytics } = new KnexFeatureRepository(database.connect(), { table })
      for (let round = 0; round < 3; round++) {
        // Two clients send each batch, as after a lost reply.
        const id = `${client % 2}${round}`.padStart(24, '0')
        await analytics.record({ id, usage: client % 2 ? usage.toReversed() : usage, units: [] })
        await analytics.prune(1)
      }
    }
    await Promise.all([0, 1, 2, 3].map(report))
    const counts = await repository.analytics.usage(
      users(500).map(({ id }) => id),
      0,
    )
    expect(counts.map(({ count }) => count)).toEqual(Array(500).fill(6))
  })

  test('an error names the cause, and holds neither the statement nor its values', async () => {
    const { knex, table, repository } = await database.store()
    await repository.save({ name: 'a' })
    await knex.raw(`create unique index ${table}_once on ${table}_journal (name)`)
    await knex(`${table}_journal`).insert({ revision: 0, name: 'b', made_at: '', entry: '{}' })
    const error = await repository.save({ name: 'b', description: 'private' }).catch((error) => error)
    expect(error).toMatchObject({
      code: 'STORE_UNAVAILABLE',
      message: expect.stringMatching(/duplicate|unique/i),
    })
    expect(error.message).not.toMatch(/private|insert into/)
    expect(await repository.findByName('b')).toBeUndefined()
  })
})
