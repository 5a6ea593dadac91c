import { KnexFeatureRepository } from '@togglery/store-knex'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { allDatabases, apiWith } from './support/databases.js'

const databases = await allDatabases()

describe.each(databases)('$kind', (database) => {
  async function twoWriters() {
    const { knex, table, repository } = await database.store()
    const distant = new KnexFeatureRepository(database.connect(), { table })
    const [near, far] = [repository, distant].map((it) =>
      apiWith({ repository: it, analytics: false, timeout: 30 }),
    )
    await near.features.enable('x')
    await far.ready()
    const turns = () => knex(`${table}_meta`).where({ togglery_key: 'turn' })
    const setTurn = (ms) => turns().insert({ togglery_key: 'turn', value: `another ${Date.now() + ms}` })
    return { near, far, distant, turns, setTurn }
  }

  test.each([
    ['kill', 2],
    ['disable', 3],
  ])('a writer that is always overtaken gets to %s at try %i', async (action, expected) => {
    const { near, far, distant, turns } = await twoWriters()
    const commit = distant.journal.commit.bind(distant.journal)
    const rivals = []
    distant.journal.commit = async (...args) => {
      if (rivals.length > 5) throw new Error('starved')
      const held = (await turns()).length > 0
      const rival = near.features.enableFor('x', { type: 'user', id: rivals.length })
      rivals.push(rival)
      await (held ? Promise.race([rival, sleep(200)]) : rival)
      return commit(...args)
    }
    await far.features[action]('x')
    await Promise.all(rivals)
    expect(rivals).toHaveLength(expected)
    expect(await distant.allGrants()).toHaveLength(expected)
    expect(await turns()).toEqual([])
  })

  test('a writer that is too slow for its turn gets a longer one', async () => {
    const { near, distant, turns } = await twoWriters()
    const { journal } = distant
    const stale = await journal.head()
    await near.features.disable('x')
    const control = { signal: new AbortController().signal, progress() {} }
    for (let losses = 0; losses < 2; losses++) expect(await journal.commit(stale, [], control)).toBe(false)
    const start = Date.now()
    await journal.commit(stale, [], control)
    const [{ value }] = await turns()
    expect(Number(value.split(' ')[1]) - start).toBeGreaterThan(4900)
  })

  test("a kill waits for no one's turn, and leaves it standing", async () => {
    const { near, turns, setTurn } = await twoWriters()
    const start = Date.now()
    await setTurn(4900)
    await near.features.kill('x')
    expect(Date.now()).toBeLessThan(start + 4900)
    expect(await turns()).toHaveLength(1)
  })

  test('the turn of a writer that has gone ends by itself', async () => {
    const { near, turns, setTurn } = await twoWriters()
    const start = Date.now()
    await setTurn(400)
    await near.features.disable('x')
    expect(Date.now()).toBeGreaterThan(start + 390)
    expect(await turns()).toEqual([])
  })

  test.each([3_600_000, NaN])('a turn that ends in %d ms holds no one up', async (ms) => {
    const { near, turns, setTurn } = await twoWriters()
    await setTurn(ms)
    await near.features.disable('x')
    expect(await turns()).toEqual([])
  })
})
