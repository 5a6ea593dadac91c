import { KnexFeatureRepository } from '@togglery/store-knex'
import { describe, onTestFinished, test, expect } from 'vitest'
import { TcpProxy } from '../../../test/support/tcp-proxy.js'
import { allDatabases, apiWith } from './support/databases.js'

const databases = await allDatabases()

describe.each(databases)('$kind', (database) => {
  test('a poll during or after knex.destroy() fails at once, and leaves nothing waiting', async () => {
    const { knex, repository } = await database.store()
    const { pool } = knex.client
    const asked = []
    pool.on('acquireRequest', (id) => asked.push(id))
    const destroying = knex.destroy()
    await expect(repository.journal.head()).rejects.toThrow('has been destroyed')
    await destroying
    await expect(repository.journal.head()).rejects.toThrow('has been destroyed')
    expect(asked).toEqual([])
  })

  test('a commit that is given up at any step writes nothing, and frees the lock', async () => {
    const source = await database.store()
    await source.repository.save({ name: 'a' })
    const [entry] = await source.repository.journal.entriesAfter(0, 1)
    const changes = [{ entry, granted: [], revoked: [] }]
    const { journal } = (await database.store()).repository
    const base = await journal.head()

    let refused = 0
    for (; ; refused++) {
      const controller = new AbortController()
      let steps = 0
      const control = { signal: controller.signal, progress: () => steps++ === refused && controller.abort() }
      const outcome = await journal.commit(base, changes, control).catch((error) => error)
      if (outcome === true) break
      expect(outcome).toMatchObject({ name: 'StoreError', code: 'STORE_UNAVAILABLE' })
      expect(await journal.head()).toEqual(base)
      expect(await journal.findByName('a')).toBeUndefined()
    }
    expect(refused).toBeGreaterThan(4)
    expect(await journal.head()).toMatchObject({ revision: 1 })
  })
})

describe.each(databases.filter(({ kind }) => kind !== 'sqlite'))('$kind', (database) => {
  async function storeBehindProxy() {
    const { table, repository } = await database.store()
    const proxy = await TcpProxy.start(database.url)
    const knex = database.connect({}, proxy.url)
    onTestFinished(() => proxy.close())
    return { direct: repository, proxy, knex, distant: new KnexFeatureRepository(knex, { table }) }
  }

  test('a writer that freezes inside its transaction does not block others for ever', async () => {
    const { direct, distant, proxy, knex } = await storeBehindProxy()
    proxy.failMessage('hold', { matching: /update \S+_meta. set value/ })
    const sprung = new Promise((resolve) =>
      knex.on('query', ({ sql }) => sql.startsWith('update') && resolve(sql)),
    )
    const frozen = distant.save({ name: 'frozen' }).catch((error) => error)
    await sprung

    await direct.save({ name: 'later' })
    proxy.thaw()
    expect(await frozen).toMatchObject({ code: 'STORE_UNAVAILABLE' })
    expect(await direct.all()).toMatchObject([{ name: 'later' }])
  })

  test("a write that runs out of time gives its place in the application's pool back", async () => {
    const { distant, proxy, knex } = await storeBehindProxy()
    const toggles = apiWith({ repository: distant, timeout: 2, cache: { poll: 300 } })
    await expect.poll(() => toggles.features.add('a').then(() => true)).toBe(true)
    proxy.failMessage('hold', { matching: /insert into \S+_meta/ })
    await expect(toggles.features.enable('a')).rejects.toMatchObject({ name: 'StoreError' })
    await expect.poll(() => knex.client.pool.numUsed()).toBe(0)
  })
})
