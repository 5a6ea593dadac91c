import { KnexFeatureRepository } from '@togglery/store-knex'
import { execFile } from 'node:child_process'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import { describe, expect, test } from 'vitest'
import { sqlProgram } from '../../../test/support/sql-servers.js'
import { allDatabases, apiWith, listeningLogger } from './support/databases.js'

const databases = await allDatabases()
const user = (id) => ({ type: 'user', id })

async function run(program, flags, input = '') {
  const running = promisify(execFile)(program, flags)
  running.child.stdin.end(input)
  return (await running).stdout
}

/** The database's own programs. A dump is cut into the steps between which a reader can get in. */
function toolsOf({ kind, url }) {
  if (kind === 'postgres') {
    const [dump, client] = [sqlProgram(kind, 'pg_dump'), sqlProgram(kind, 'psql')]
    if (!dump || !client) return undefined
    return {
      dump: (table, flags) => run(dump, [...flags, '-t', `${table}*`, url]),
      steps: (text) => text.match(/^(DROP|CREATE|ALTER) [^;]*;|^COPY [^]*?^\\\.$/gm),
      play: (text, flags = []) =>
        run(client, ['-qX', '-v', 'ON_ERROR_STOP=1', ...flags, '-f', '-', url], `${text}\n`),
    }
  }
  const [dump, client] = [sqlProgram(kind, 'mariadb-dump', 'mysqldump'), sqlProgram(kind, 'mariadb', 'mysql')]
  if (!dump || !client) return undefined
  const { hostname, port, username, password, pathname } = new URL(url)
  const place = ['-h', hostname, '-P', port, '-u', username, `--password=${decodeURIComponent(password)}`]
  const name = pathname.slice(1)
  return {
    dump: (_, flags, tables) => run(dump, [...place, ...flags, name, ...tables]),
    steps: (text) => text.match(/^(DROP|CREATE|INSERT) [^]*?;$/gm),
    play: (text) => run(client, [...place, name], text),
  }
}

const DUMPS = {
  postgres: [[['--clean']], [['--data-only']]],
  mysql: [[['--single-transaction']], [['--skip-extended-insert']]],
}

describe.each(databases.filter((it) => it.kind !== 'sqlite' && toolsOf(it)))('$kind', (database) => {
  const { dump, steps, play } = toolsOf(database)

  /** A store, and a dump of it from before its features and its grants changed. */
  async function changedSinceDump(flags, prepare?) {
    const { knex, table, repository } = await database.store()
    const made = Date.now()
    const toggles = apiWith({ repository, analytics: false, timeout: 30, cache: { poll: 0 } })
    await toggles.features.enable('old')
    await toggles.features.add('paid')
    await toggles.features.enableFor('paid', [user(1), user(2)])
    await prepare?.(repository)
    const tables = (await database.tables(knex, table)).sort()
    const text = await dump(table, flags, tables)
    await toggles.features.disable('old')
    await toggles.features.enableFor('paid', user(3))
    // MySQL dates its tables to the second.
    if (database.kind === 'mysql') await sleep(made + 1100 - Date.now())
    return { knex, table, tables, repository, toggles, text }
  }

  const answers = (toggles) =>
    [toggles.isActive('old'), ...[1, 2, 3].map((id) => toggles.isActiveFor('paid', user(id)))].join()
  const [LATEST, DUMPED] = ['false,true,true,true', 'true,true,true,false']

  test.each(DUMPS[database.kind])('at no step of a restore is half a store served (%s)', async (flags) => {
    const { knex, tables, toggles, text } = await changedSinceDump(flags)
    if (flags.includes('--data-only')) await knex.raw(`truncate ${tables.join(', ')}`)
    const seen = new Set()
    const refusals = new Set()
    for (const step of steps(text)) {
      await (/^(COPY|INSERT)/.test(step) ? play(step) : knex.raw(step))
      await toggles.refresh().catch(({ message }) => refusals.add(message.split(',')[0]))
      seen.add(answers(toggles))
    }
    expect([...seen]).toEqual([LATEST, DUMPED])
    expect(refusals).toContain('The store is not whole')
    await toggles.features.kill('old')
  })

  test('a write into half a store is refused, and the restore goes through', async () => {
    const { knex, table, repository, text } = await changedSinceDump(DUMPS[database.kind][0][0])
    const all = steps(text)
    const half = 1 + all.findIndex((step) => /^(COPY|INSERT)/.test(step))
    await play(all.slice(0, half).join('\n'))
    await expect(repository.save({ name: 'new' })).rejects.toThrow('The store is not whole')
    await play(all.slice(half).join('\n'))
    expect((await knex(table).pluck('name')).sort()).toEqual(['old', 'paid'])
  })

  const batch = (id) => ({
    id,
    usage: [{ name: 'old', hour: 1, result: 'on', variant: '', count: 1 }],
    units: [{ run: 'run', unit: 'unit', variant: 'a', exposedAt: 1, convertedAt: null }],
  })
  const fills = (table) => (step) => new RegExp(`^(COPY public.|INSERT INTO .)${table}\\b`).test(step)
  const record = (repository) => repository.analytics.record(batch('dumped'))

  test('until the head is restored, no step lets a write in or shows an empty store', async () => {
    const { knex, table, repository, text } = await changedSinceDump(DUMPS[database.kind][0][0], (it) =>
      it.analytics.hashKey('dumped'),
    )
    await knex(`${table}_meta`).where({ togglery_key: 'hash_key' }).delete()
    const all = steps(text)
    const first = all.findIndex((step) => step.startsWith('CREATE'))
    const last = all.findIndex(fills(`${table}_meta`))
    await play(all.slice(0, first).join('\n'))
    for (const step of all.slice(first, last)) {
      await (/^(COPY|INSERT)/.test(step) ? play(step) : knex.raw(step))
      const refused = { code: expect.stringMatching(/^STORE_(UNAVAILABLE|NOT_MIGRATED)$/) }
      await expect(repository.save({ name: 'new' }), step).rejects.toMatchObject(refused)
      await expect(repository.analytics.hashKey('new'), step).rejects.toMatchObject(refused)
      await expect(record(repository), step).rejects.toMatchObject(refused)
      expect(await repository.journal.head().catch(() => ({})), step).not.toMatchObject({ revision: 0 })
    }
    await play(all.slice(last).join('\n'))
    expect((await knex(table).pluck('name')).sort()).toEqual(['old', 'paid'])
    expect(await repository.analytics.hashKey('new')).toBe('dumped')
  })

  test.runIf(database.kind === 'mysql')('no restore starts between the check and the commit', async () => {
    const { knex, table, repository } = await database.store()
    const other = database.connect({ pool: { min: 1, max: 1 } })
    await other.raw('set session lock_wait_timeout = 0')
    const { client } = knex
    const query = client.query.bind(client)
    let dropped
    client.query = async (connection, statement) => {
      if (/^insert into \S+_meta/.test(statement.sql ?? statement))
        dropped ??= await other.schema.dropTable(table).catch(({ code }) => code)
      return query(connection, statement)
    }
    await repository.save({ name: 'a' })
    expect(dropped).toBe('ER_LOCK_WAIT_TIMEOUT')
  })

  test.runIf(database.kind === 'mysql').each(['runs', 'spans', 'units', 'usage'])(
    'a flush keeps out of the %s that are about to be filled',
    async (suffix) => {
      const { table, repository, text } = await changedSinceDump([], record)
      const all = steps(text)
      const empty = all.findIndex(fills(`${table}_${suffix}`))
      await play(all.slice(0, empty).join('\n'))
      const flush = repository.analytics.record(batch('meanwhile'))
      await Promise.race([flush, sleep(300)])
      await play(all.slice(empty).join('\n'))
      await flush.catch(() => repository.analytics.record(batch('meanwhile')))
      expect(await repository.analytics.usage(['old'], 0)).toMatchObject([{ count: 2 }])
    },
  )

  test.each(DUMPS[database.kind])(
    'a note that a process makes anew does not stop a restore (%s)',
    async (flags) => {
      const { knex, table, tables, repository, text } = await changedSinceDump(flags, ({ notes }) =>
        notes.write('a', 'dumped', ''),
      )
      const all = steps(text)
      const rowsAlone = flags.includes('--data-only')
      if (rowsAlone) await knex.raw(`truncate ${tables.join(', ')}`)
      const empty = all.findIndex(fills(`${table}_${rowsAlone ? 'meta' : 'notes'}`))
      await play(all.slice(0, empty).join('\n'))
      await expect(repository.notes.write('a', 'meanwhile', '')).rejects.toThrow('The store is not whole')
      await play(all.slice(empty).join('\n'))
      expect(await repository.notes.read('a')).toMatchObject({ value: 'dumped' })
      expect(await repository.notes.write('b', 'later', '')).toBe(true)
    },
  )

  test.each(['kept', 'dropped'])(
    "a dump from before there were notes is restored, with the notes' table %s",
    async (fate) => {
      const { knex, table, tables, repository, toggles } = await changedSinceDump([])
      await knex.schema.dropTable(`${table}_notes`)
      const text = await dump(
        table,
        DUMPS[database.kind][0][0],
        tables.filter((name) => !name.endsWith('_notes')),
      )
      if (fate === 'kept') await repository.migrate()
      await toggles.features.enable('old')
      await play(text)
      await toggles.refresh()
      expect(answers(toggles)).toBe(LATEST)
      await toggles.features.kill('old')
      if (fate === 'dropped') await repository.migrate()
      expect(await repository.notes.write('a', 'x', '')).toBe(true)
    },
  )

  test('a read during which the whole dump was restored fails, and the next one works', async () => {
    const { repository, text } = await changedSinceDump(DUMPS[database.kind][0][0])
    const pages = repository.journal.scanGrants()[Symbol.asyncIterator]()
    await pages.next()
    await play(text, ['--single-transaction'])
    await expect(pages.next()).rejects.toThrow('replaced while they were being read')
    expect(await repository.allGrants()).toHaveLength(2)
  })

  test('rebuilding the tables is not taken for a restore', async () => {
    const { knex, table, tables, toggles } = await changedSinceDump([])
    const rebuild = database.kind === 'mysql' ? 'optimize table' : 'vacuum full'
    for (const names of [[`${table}_grants`], tables]) {
      await knex.raw(`${rebuild} ${names.join(', ')}`)
      await toggles.refresh()
      expect(answers(toggles)).toBe(LATEST)
    }
  })
})

test.each(databases)(
  'rows without their meta table are refused until a migration, on $kind',
  async (database) => {
    const { knex, table, repository } = await database.store()
    await repository.save({ name: 'a' })
    await knex(`${table}_meta`).delete()
    await expect(repository.all()).rejects.toThrow(/not whole.*togglery migrate/)
    await new KnexFeatureRepository(knex, { table }).migrate()
    expect(await repository.all()).toHaveLength(1)
  },
)

test.each(databases)('a journal that is ahead of its head stops no kill, on $kind', async (database) => {
  const { knex, table, repository } = await database.store()
  const logger = listeningLogger()
  const toggles = apiWith({ repository, logger, analytics: false })
  await toggles.features.enable('a')
  const [entry] = await knex(`${table}_journal`)
  await knex(`${table}_journal`).insert([2, 3].map((revision) => ({ ...entry, revision })))
  await toggles.features.kill('a')
  expect(await repository.journal.entriesAfter(1, 10)).toMatchObject([{ revision: 2, action: 'kill' }])
  expect(logger.warnings.join()).toContain('entries beyond its head')
})
