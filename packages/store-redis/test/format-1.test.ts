// The fixture is a store as the first release wrote it. It is never regenerated: every later release must open it.
import { afterAll, describe, expect, test } from 'vitest'
import { findRedis } from '../../../test/support/redis-servers.js'
import stored from './fixtures/format-1.json' with { type: 'json' }
import { apiOn, connect, storeOn, uniqueName } from './support.js'

const server = await findRedis()
afterAll(() => server?.stop())

async function openFixture() {
  const client = connect(server.url)
  const prefix = uniqueName()
  const repository = storeOn(client, { prefix })
  for (const [name, { hash, zset }] of Object.entries(stored)) {
    const key = `{${prefix}:feature_toggles}:${name}`
    if (hash) await client.hset(key, hash)
    if (zset) await client.zadd(key, ...Object.entries(zset).flatMap(([member, score]) => [score, member]))
  }
  return apiOn(repository, { failFast: true, clock: () => Date.parse('2026-01-01T12:30:00Z') })
}

describe.runIf(server)('a store of format 1', () => {
  test('gives its features and grants', async () => {
    const toggles = await openFixture()
    expect(toggles.getActiveToggles()).toEqual(['button'])
    const context = { role: 'admin', user_id: '361543889154473984' }
    expect(toggles.getActiveToggles(context).sort()).toEqual(['beta 🎉', 'button', 'checkout'])
    expect(toggles.isActiveFor('beta 🎉', { type: 'team', id: 'é' })).toBe(true)
  })

  test('gives its history, and undoes a removal with its grants', async () => {
    const { features } = await openFixture()
    expect(await features.history('checkout')).toMatchObject([{ actor: 'deploy', reason: 'first release' }])
    expect((await features.history('beta 🎉')).map(({ action }) => action)).toEqual([
      'rename',
      'enableFor',
      'add',
    ])
    expect(await features.revert(6)).toMatchObject({ name: 'removed', revision: 9 })
    expect(features.loaded('removed').grants.size).toBe(101)
  })

  test('adds to its counts, and knows the units of its experiment again', async () => {
    const toggles = await openFixture()
    toggles.isActive('checkout')
    for (let id = 0; id < 6; id++) {
      toggles.variant('button', { user_id: id })
      toggles.track('purchase', { user_id: id })
    }
    expect(await toggles.analytics.usage(['checkout', 'button'])).toMatchObject([{ off: 2 }, { on: 12 }])
    const [{ variants }] = await toggles.analytics.experiment('button')
    expect(variants).toMatchObject(['grey', 'green'].map((name) => ({ name, units: 3, conversions: 3 })))
  })
})
