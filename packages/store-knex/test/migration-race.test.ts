import { KnexFeatureRepository, knexPlugin } from '@togglery/store-knex'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { allDatabases } from './support/databases.js'

describe.each(await allDatabases())('$kind', (database) => {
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
