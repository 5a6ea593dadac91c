import { KnexFeatureRepository } from '@togglery/store-knex'
import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { allDatabases, apiWith } from './support/databases.js'

// This test and its fixtures stay as they are for good: users' databases hold this format.
test.each(await allDatabases())('a store of format 1 opens, and takes writes, on $kind', async (database) => {
  const knex = database.connect()
  const table = database.table()
  const fixture = (file: string) =>
    readFileSync(new URL(`./fixtures/format-1/${file}`, import.meta.url), 'utf8').replaceAll(
      'togglery_features',
      table,
    )
  for (const statement of fixture(`${database.kind}.sql`).match(/^create.*/gm)) await knex.raw(statement)
  for (const [name, rows] of Object.entries(JSON.parse(fixture('rows.json')))) await knex(name).insert(rows)

  const repository = new KnexFeatureRepository(knex, { table })
  await repository.migrate()
  const toggles = apiWith({ repository, failFast: true, analytics: false, clock: () => Date.UTC(2026, 0, 6) })
  await toggles.ready()

  const team = { type: 'team', id: '😀'.repeat(200) }
  expect(toggles.getActiveToggles()).toEqual([])
  expect(toggles.variant('Été 😀', { role: 'staff' })).toEqual({ name: 'blue', value: false })
  expect(toggles.isActiveFor('canary', team)).toBe(true)
  expect(await repository.isEnabledFor('canary', team)).toBe(true)
  expect(await repository.findByName('killed')).toMatchObject({
    enabled: true,
    killed: true,
    owner: 'billing',
  })
  expect(await toggles.features.history('Été 😀')).toMatchObject([
    { revision: 2, after: { description: 'Summer', tags: ['shop'] } },
    { revision: 1, actor: 'admin', reason: 'trial', at: '2026-01-05T09:30:00.000Z' },
  ])

  const { analytics } = repository
  expect(await analytics.hashKey('other')).toBe('0123456789abcdef0123456789abcdef')
  expect(await analytics.usage(['canary'], 0)).toMatchObject([{ hour: 491001, result: 'on', count: 12 }])
  expect(await analytics.spans()).toMatchObject([{ name: 'canary', firstHour: 491001, lastHour: 491001 }])
  expect(await analytics.tally('a'.repeat(24))).toEqual([{ variant: 'blue', units: 1, conversions: 1 }])

  await toggles.features.revert(5)
  expect(await repository.journal.head()).toMatchObject({ revision: 9 })
  expect(await repository.allGrants()).toHaveLength(102)
})
