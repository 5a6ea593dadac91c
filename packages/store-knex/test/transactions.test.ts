import { KnexFeatureRepository } from '@togglery/store-knex'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, onTestFinished, test } from 'vitest'
import { apiWith, listeningLogger, serverDatabases } from './support/databases.js'

const user = (id) => ({ type: 'user', id })

describe.each(await serverDatabases('postgres', 'mysql'))('$kind', (database) => {
  async function begin(knex) {
    const trx = await knex.transaction()
    onTestFinished(async () => void (trx.isCompleted() || (await trx.rollback())))
    return trx
  }

  test("an API on the application's transaction sends nothing that no one asked for", async () => {
    const { knex, table } = await database.store()
    const trx = await begin(knex)
    const options = { cache: { poll: 0.01, ttl: 0.01 }, analytics: { flush: 0.01 } }
    const inside = apiWith({ repository: new KnexFeatureRepository(trx, { table }), ...options })
    await inside.features.enable('seeded')
    const sent = []
    trx.on('query', ({ sql }) => sent.push(sql))
    expect(inside.isActive('seeded')).toBe(true)
    await sleep(200)
    expect(sent).toEqual([])
    await inside.close()
  })

  test('a write in a transaction builds on what others wrote after its first read', async () => {
    const { knex, table, repository } = await database.store()
    const outside = apiWith({ repository })
    await outside.features.enable('a')
    const trx = await begin(knex)
    const inside = apiWith({ repository: new KnexFeatureRepository(trx, { table }), analytics: false })
    await inside.ready()
    // Reading has locked nothing.
    await outside.features.enable('b')
    await outside.features.enableFor(
      'a',
      Array.from({ length: 150 }, (_, id) => user(id)),
    )

    await inside.features.enable('seeded')
    await inside.features.disableFor('a', user(7))
    await inside.refresh()
    expect(inside.getActiveToggles().sort()).toEqual(['a', 'b', 'seeded'])
    await trx.commit()
    expect(await repository.allGrants()).toHaveLength(149)
    expect(await repository.journal.head()).toMatchObject({ revision: 5 })
  })

  /** Starts a batch of migrations that seeds a feature, and then stays in the next migration. */
  async function seeding(config) {
    const { knex, table, repository } = await database.store()
    await repository.save({ name: 'a', enabled: true })
    const logger = listeningLogger()
    let finish, reach
    const [finished, reached] = [new Promise((go) => (finish = go)), new Promise((go) => (reach = go))]
    const migrations = {
      '1_seed': {
        config,
        async up(db) {
          const toggles = apiWith({ repository: new KnexFeatureRepository(db, { table }), logger })
          await toggles.features.add('seeded')
          await toggles.close()
        },
        down() {},
      },
      '2_backfill': { up: () => (reach(), finished), down() {} },
    }
    const migrationSource = {
      getMigrations: async () => Object.keys(migrations),
      getMigrationName: (name) => name,
      getMigration: async (name) => migrations[name],
    }
    const batch = knex.migrate.latest({ migrationSource, tableName: `${table}_app` })
    onTestFinished(() => (finish(), batch))
    await Promise.race([reached, batch])
    return { repository, logger }
  }

  test('seeding in a transaction warns, and a kill that it blocks names the cause', async () => {
    const { repository, logger } = await seeding({})
    expect(logger.warnings).toEqual([expect.stringContaining('transaction: false')])
    const { features } = apiWith({ repository, timeout: 1 })
    await expect
      .poll(() => features.kill('a').catch(({ code, message }) => `${code} ${message}`))
      .toMatch(/^STORE_UNAVAILABLE Nothing was written: the lock on .*_meta.*a migration/)
  })

  test('seeding as the manual shows blocks no kill', async () => {
    const { repository, logger } = await seeding({ transaction: false })
    await apiWith({ repository }).features.kill('a')
    expect(await repository.all()).toMatchObject([{ name: 'a', killed: true }, { name: 'seeded' }])
    expect(logger.warnings).toEqual([])
  })
})
