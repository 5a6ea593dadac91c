import { LIMITS } from '@togglery/core'
import { KnexFeatureRepository } from '@togglery/store-knex'
import { pathToFileURL } from 'node:url'
import { describe, expect, onTestFinished, test } from 'vitest'
import {
  canStartPgBouncer,
  canStartSql,
  SqlServer,
  startPgBouncer,
} from '../../../test/support/sql-servers.js'
import { allDatabases, apiWith, listeningLogger, TestDatabase } from './support/databases.js'

const databases = await allDatabases()
const only = (kind) => databases.filter((database) => database.kind === kind)
const withSession = (sql) => ({ pool: { min: 0, max: 2, afterCreate: (it, done) => it.query(sql, done) } })
const batchOf = (id, names, result = 'unknown', hour = 10) => ({
  id: String(id).padStart(24, '0'),
  usage: names.map((name) => ({ name, hour, result, variant: '', count: 1 })),
  units: [],
})

describe.each(databases)('$kind', (database) => {
  const readers = {
    sqlite: [['file', () => database.connect({}, `${pathToFileURL(database.url)}?mode=ro`)]],
    postgres: [['session', () => database.connect(withSession('set default_transaction_read_only = on'))]],
    mysql: [['session', () => database.connect(withSession('set session transaction read only'))]],
  }[database.kind]
  if (database.kind !== 'sqlite')
    readers.push(['user', async (table) => database.connect({}, await database.user('select', '', table))])

  test.each(readers)('a read-only %s reads, and its writes say why they fail', async (_, connect) => {
    const { table, repository } = await database.store()
    await repository.save({ name: 'a', enabled: true })
    await repository.analytics.record(batchOf(1, ['a'], 'on'))
    const knex = await connect(table)
    const reader = new KnexFeatureRepository(knex, { table, migrate: true })
    const toggles = apiWith({ repository: reader, analytics: false })
    const refused = { code: 'STORE_READ_ONLY' }
    await expect(toggles.features.kill('a')).rejects.toMatchObject(refused)
    await expect(reader.analytics.record(batchOf(2, ['a']))).rejects.toMatchObject(refused)
    await toggles.refresh()
    expect([toggles.isActive('a'), toggles.status().healthy]).toEqual([true, true])
    expect(await reader.analytics.usage(['a'], 0)).toHaveLength(1)
  })

  test('the store keeps counts of only so many undefined names, however many processes report', async () => {
    const { knex, table, repository } = await database.store()
    const { analytics } = repository
    await analytics.record(batchOf(99, ['early']))
    await Promise.all(
      Array.from({ length: LIMITS.unknownNames / 1000 + 2 }, (_, client) => {
        const names = Array.from({ length: 1000 }, (_, index) => `${client} ${index}`)
        return new KnexFeatureRepository(database.connect(), { table }).analytics.record(
          batchOf(client, names),
        )
      }),
    )
    for (const suffix of ['_usage', '_spans'])
      expect(await knex(table + suffix).pluck('name')).toHaveLength(LIMITS.unknownNames)

    await analytics.record(batchOf(100, ['early', 'surplus']))
    await analytics.record(batchOf(101, ['defined'], 'on'))
    const counts = await analytics.usage(['early', 'surplus', 'defined'], 0)
    expect(counts.map(({ name, count }) => `${name} ${count}`).sort()).toEqual(['defined 1', 'early 2'])
    await analytics.prune(11)
    await analytics.record(batchOf(102, ['surplus'], 'unknown', 11))
    expect(await analytics.usage(['surplus'], 0)).toHaveLength(1)
  })
})

describe.each(only('mysql'))('$kind', (database) => {
  test('writes, flushes and pruning work under sql_safe_updates', async () => {
    const { repository } = await database.store(withSession('set sql_safe_updates = 1'))
    const { features, analytics } = apiWith({ repository })
    const entities = Array.from({ length: 150 }, (_, id) => ({ type: 'user', id }))
    await features.add('a')
    await features.enableFor('a', entities)
    await features.rename('a', 'b')
    await features.remove('b')
    await repository.analytics.record(batchOf(1, ['typo']))
    await analytics.flush()
    await repository.analytics.prune(11)
    await repository.analytics.dropRun('a'.repeat(24))
    expect(await repository.analytics.spans()).toEqual([])
    expect(await repository.journal.prune('9999')).toBe(4)
  })

  test('a write sets nothing for which RDS Proxy would pin its session', async () => {
    const { knex, repository } = await database.store({ pool: { min: 0, max: 1 } })
    const sets = []
    knex.on('query', ({ sql }) => /^set |@/.test(sql) && sets.push(sql))
    await repository.save({ name: 'a' })
    const tracked = /^set session wait_timeout = \d+, session (tx|transaction)_isolation = '[A-Z-]+'$/
    expect(sets).toEqual([expect.stringMatching(tracked), expect.stringMatching(tracked)])
    expect(sets[1]).toContain('REPEATABLE-READ')
  })
})

describe.each(only('postgres'))('$kind', (database) => {
  test.runIf(canStartPgBouncer()).each([
    ['transaction', false],
    ['session', true],
  ])('behind PgBouncer in %s mode, push is %s, and kills arrive', async (mode, push) => {
    const { table, repository } = await database.store()
    const bouncer = await startPgBouncer(database.url, mode)
    onTestFinished(bouncer.stop)
    const logger = listeningLogger()
    const pooled = new KnexFeatureRepository(database.connect({}, bouncer.url), { table })
    const toggles = apiWith({ repository: pooled, logger, cache: { poll: push ? 0 : 0.05 } })
    await toggles.features.enable('a')
    const claims = new Set()
    await expect
      .poll(() => claims.add(toggles.status().stores[0].push).has(true) || logger.warnings[0])
      .toBeTruthy()
    expect(claims.has(true)).toBe(push)
    expect(logger.warnings).toEqual(push ? [] : [expect.stringContaining('PgBouncer in transaction mode')])
    await apiWith({ repository }).features.kill('a')
    await expect.poll(() => toggles.isActive('a')).toBe(false)
  })

  test('row-level security that hides every row is an error, and not an empty store', async () => {
    const { knex, table, repository } = await database.store()
    await repository.save({ name: 'a' })
    await knex.raw(`alter table ${table} enable row level security`)
    const reader = new KnexFeatureRepository(database.connect({}, await database.user('all', '', table)), {
      table,
    })
    await expect(reader.all()).rejects.toThrow('Row-level security hides every row')
    await knex.raw(`create policy everything on ${table} using (true)`)
    expect(await reader.all()).toHaveLength(1)
  })
})

// On a server of its own, because a role belongs to the whole server.
test.runIf(canStartSql('postgres', "Supabase's roles"))(
  "new tables are closed to Supabase's public roles, and open ones get a warning whose remedy works",
  async () => {
    const server = await SqlServer.start('postgres')
    onTestFinished(() => server.stop())
    const knex = new TestDatabase('postgres', server.url).connect()
    await knex.raw(`create role anon; create role authenticated;
      alter default privileges in schema public grant all on tables to anon, authenticated`)
    const warningsAtStart = async () => {
      const logger = listeningLogger()
      await apiWith({ repository: new KnexFeatureRepository(knex, { migrate: true }), logger }).ready()
      return logger.warnings
    }
    const rights = () =>
      knex('information_schema.role_table_grants').whereIn('grantee', ['anon', 'authenticated'])
    expect([await warningsAtStart(), await rights()]).toEqual([[], []])

    await knex.raw('grant all on all tables in schema public to anon')
    const [warning] = await warningsAtStart()
    await knex.raw(warning.split('Run: ')[1])
    expect([await warningsAtStart(), await rights()]).toEqual([[], []])
  },
)
