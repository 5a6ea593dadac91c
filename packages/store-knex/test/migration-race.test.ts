import { KnexFeatureRepository, knexPlugin } from '@togglery/store-knex'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { allDatabases } from './support/databases.js'

const databases = await allDatabases()

describe.each(databases)('$kind', (database) => {
  test("the application's knex migrations run while other instances run ours", async () => {
    const table = database.table()
    // Inside the package, where the migration's import resolves as it does in an application.
    const directory = mkdtempSync(join(import.meta.dirname, 'fixtures', 'tmp-'))
    onTestFinished(() => rmSync(directory, { recursive: true }))
    writeFileSync(join(directory, '1_togglery.cjs'), await knexPlugin.publishes[0].contents())
    vi.stubEnv('TOGGLERY_TABLE', table)
    onTestFinished(() => void vi.unstubAllEnvs())

    const knex = database.connect()
    const instances = [1, 2, 3].map(() => new KnexFeatureRepository(database.connect(), { table }))
    // Ours start once the application's transaction is open, or they would be done before it began.
    const ours = new Promise((resolve) => {
      knex.on('query', ({ sql }) => sql.includes(`${table}_app_lock`) && /^update/.test(sql) && resolve(sql))
    }).then(() =>
      Promise.all(
        instances.map(async (repository, index) => {
          await repository.migrate()
          await repository.save({ name: `from ${index}` })
        }),
      ),
    )
    await Promise.all([knex.migrate.latest({ directory, tableName: `${table}_app` }), ours])
    expect(await instances[0].all()).toHaveLength(3)
    expect(await knex(`${table}_app`)).toHaveLength(1)
  })
})

describe.each(databases.filter(({ kind }) => kind === 'mysql'))('$kind', (database) => {
  /** An application's transaction that has read something, which fixes what it sees. */
  async function transactionWithSnapshot(table) {
    const knex = database.connect()
    await knex.schema.createTable(`${table}_app`, (columns) => columns.integer('id'))
    const trx = await knex.transaction()
    onTestFinished(() => trx.rollback())
    return { knex, trx, takeSnapshot: () => trx(`${table}_app`) }
  }

  test.each(['before it looks', 'after its first look', 'but for the meta table'])(
    "a migration in the application's transaction goes on where another instance made the tables %s",
    async (when) => {
      const table = database.table()
      const { knex, trx, takeSnapshot } = await transactionWithSnapshot(table)
      const other = new KnexFeatureRepository(knex, { table })
      if (when === 'but for the meta table') {
        await other.migrate()
        await knex(`${table}_meta`).delete()
        for (const name of await database.tables(knex, table))
          if (!/_(meta|app)$/.test(name)) await knex.schema.dropTable(name)
      }
      await takeSnapshot()
      if (when === 'after its first look') {
        const query = trx.client.query.bind(trx.client)
        trx.client.query = async (connection, statement) => {
          const answer = await query(connection, statement)
          if (statement.bindings?.includes(`${table}_batches`)) await other.migrate()
          return answer
        }
      } else await other.migrate()

      const inside = new KnexFeatureRepository(trx, { table })
      await inside.migrate()
      await inside.save({ name: 'a' })
      await trx.commit()
      expect(await other.all()).toMatchObject([{ name: 'a' }])
    },
  )

  test("a rollback in the application's transaction drops tables that are newer than it", async () => {
    const table = database.table()
    const { knex, trx, takeSnapshot } = await transactionWithSnapshot(table)
    await takeSnapshot()
    await new KnexFeatureRepository(knex, { table }).migrate()
    await new KnexFeatureRepository(trx, { table }).rollback()
    expect(await database.tables(knex, table)).toEqual([`${table}_app`])
  })

  test("a migration with nothing to do leaves the application's transaction open", async () => {
    const { knex, table, repository } = await database.store()
    const trx = await knex.transaction()
    const inside = new KnexFeatureRepository(trx, { table })
    await inside.save({ name: 'undone' })
    await inside.migrate()
    await trx.rollback()
    expect(await repository.all()).toEqual([])
  })
})
