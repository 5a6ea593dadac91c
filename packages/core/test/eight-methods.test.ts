import { StoreError } from '@togglery/core'
import { expect, test } from 'vitest'
import { BespokeRepository, ready, user } from './support.js'

async function withGrants(options = {}) {
  const repository = new BespokeRepository()
  const opened = await ready({ repository, ...options })
  await opened.features.add('a')
  await opened.features.enableFor('a', [user(1), user(2)])
  return { repository, ...opened }
}

/** The next call of that method takes effect, and then `after` stands in for its reply. */
function interceptReply(repository, method, after) {
  const original = repository[method]
  repository[method] = (...args) => {
    repository[method] = original
    return original(...args).then(after)
  }
}

test.each(['save', 'enableFor', 'remove'])(
  'a rename whose %s loses its reply is taken back whole',
  async (method) => {
    const { repository, features } = await withGrants()
    const before = await features.export()
    interceptReply(repository, method, () => Promise.reject(new Error('connection reset')))
    await expect(features.rename('a', 'b')).rejects.toThrow(/connection reset/)
    expect(await features.export()).toEqual(before)
  },
)

test('a reload in the middle of a rename loses no grant', async () => {
  const { repository, toggles, features } = await withGrants()
  let reload
  interceptReply(repository, 'remove', () => {
    reload = toggles.refresh()
    return new Promise((resolve) => setTimeout(resolve, 20))
  })
  await features.rename('a', 'b')
  await reload
  expect(toggles.isActive('b', { user_id: 1 })).toBe(true)
})

test('a write that hangs is unknown and is looked for by a reload; later ones are refused unsent', async () => {
  const { repository, toggles, features } = await withGrants({ timeout: 0.5, cache: { poll: 0.01 } })
  interceptReply(repository, 'save', () => new Promise(() => {}))
  await expect(features.kill('a')).rejects.toMatchObject({ code: 'WRITE_OUTCOME_UNKNOWN' })
  await expect(features.revive('a')).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
  await expect.poll(() => toggles.explain('a').cause).toBe('killed')
})

test("another process's grants and dependants count in a write, before any reload", async () => {
  const { repository, toggles, features } = await withGrants()
  await repository.enableFor('a', user('3'))
  await features.enableFor('a', [user(3), user(4)])
  expect(toggles.isActive('a', { user_id: 3 })).toBe(true)
  await repository.save({ name: 'top', enabled: true, conditions: { requires: ['a'] } })
  await expect(features.remove('a')).rejects.toMatchObject({ code: 'FEATURE_IN_USE' })
  await features.rename('a', 'b')
  expect(repository.features.get('top').conditions).toEqual({ requires: ['b'] })
})

test('a store that hands out its own objects, or numbers for ids, works all the same', async () => {
  const { repository, toggles, features } = await withGrants()
  repository.findByName = async (name) => repository.features.get(name)
  repository.allGrants = async () => [{ feature: 'a', entity: user(1) }]
  await features.enable('a', { user_roles: ['staff'] })
  await features.disableFor('a', user(2))
  repository.features.get('a').conditions.user_roles[0] = 'beta'
  await toggles.refresh()
  expect([{ role: 'beta' }, { user_id: 1 }].map((context) => toggles.isActive('a', context))).toEqual([
    true,
    true,
  ])
  expect(await features.import(await features.export(), { prune: true })).toEqual([])
})

test('a write that fails half-way, and cannot be undone, has an unknown outcome whatever the store calls it', async () => {
  const repository = new BespokeRepository()
  const { features } = await ready({ repository })
  repository.enableFor = repository.disableFor = () =>
    Promise.reject(new StoreError('STORE_UNAVAILABLE', 'Down.'))
  await expect(features.import([{ name: 'a', grants: [user(1)] }])).rejects.toMatchObject({
    code: 'WRITE_OUTCOME_UNKNOWN',
  })
})
