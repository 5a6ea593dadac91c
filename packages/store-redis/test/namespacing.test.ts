import { completeFeature } from '@togglery/core/store'
import { Cluster } from 'ioredis'
import { Cluster as Cluster5 } from 'ioredis5'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { canStartRedis, startCluster } from '../../../test/support/redis-servers.js'
import { connect, keysLike, listen, own, ownServer, storeOn } from './support.js'

// Each is a keyPrefix, a prefix and a key. Many would be the same text if they were simply joined.
const STORES = [
  ['', undefined, undefined],
  ['', 'a', 'b'],
  ['', undefined, 'a:b'],
  ['', 'a:b', 'c'],
  ['', 'a', 'b:c'],
  ['', 'a', 'b%3Ac'],
  ['', '{a}', 'b'],
  ['', '{}', '}'],
  ['', 'a', 'b}:features'],
  ['', 'A', 'b'],
  ['', '*', 'é 🎉'],
  ['a:', undefined, 'b'],
  ['{a:b}:', undefined, 'b'],
  ['{', 'a', 'b'],
  ['}', 'a', 'b'],
  ['{}', 'a', 'b'],
  ['x{}{y}', 'a', 'b'],
]

async function expectApart(repositories) {
  const heard = await Promise.all(repositories.map(listen))
  for (const [index, repository] of repositories.entries()) {
    await repository.save(completeFeature({ name: `f{${index}}` }))
    await repository.enableFor(`f{${index}}`, { type: 'user', id: '{1}' })
    const usage = [{ name: 'same{}', hour: 1, result: 'on', variant: '', count: index + 1 }]
    await repository.analytics.record({ id: 'a'.repeat(24), usage, units: [] })
    await repository.notes.write('same', String(index), '')
  }
  for (const [index, repository] of repositories.entries()) {
    expect((await repository.all()).map(({ name }) => name)).toEqual([`f{${index}}`])
    expect(await repository.allGrants()).toHaveLength(1)
    expect(await repository.analytics.usage(['same{}'], 0)).toMatchObject([{ count: index + 1 }])
    expect(await repository.notes.read('same')).toMatchObject({ value: String(index) })
  }
  await expect.poll(() => heard.map(({ count }) => count)).toEqual(repositories.map(() => 2))
}

describe.runIf(canStartRedis('the tests of Redis namespaces'))('stores on one Redis', () => {
  test('see neither the features nor the notifications of others, whatever their names', async () => {
    const { url } = await ownServer()
    await expectApart(
      STORES.map(([keyPrefix, prefix, key]) => storeOn(connect(url, { keyPrefix }), { prefix, key })),
    )
  })

  test('are kept apart by their database, also one that was chosen with select', async () => {
    const { url } = await ownServer()
    const selected = connect(url)
    await selected.select(2)
    await expectApart([connect(url), connect(url, { db: 1 }), selected].map((client) => storeOn(client, {})))
  })

  test('keep every key under the keyPrefix and the prefix, and rollback deletes those alone', async () => {
    const { url } = await ownServer()
    const plain = connect(url)
    await plain.set('app:{shop:flags}:mine', 'kept')
    const repository = storeOn(connect(url, { keyPrefix: 'app:' }), { prefix: 'shop', key: 'flags' })
    await expectApart([repository])
    const unit = { run: 'b'.repeat(24), unit: 'c'.repeat(32), variant: 'a', exposedAt: 1, convertedAt: null }
    await repository.analytics.record({ id: 'b'.repeat(24), usage: [], units: [unit] })
    expect((await keysLike(plain, '*')).filter((key) => !key.startsWith('app:{shop:flags}:'))).toEqual([])
    await repository.rollback()
    expect(await keysLike(plain, '*')).toEqual(['app:{shop:flags}:mine'])
  })

  describe('on a Cluster', () => {
    let cluster
    beforeAll(async () => void (cluster = await startCluster()))
    afterAll(() => cluster?.stop())

    test.each([
      [6, Cluster],
      [5, Cluster5],
    ])('no name crosses slots or collides, with ioredis %i', async (_, Client) => {
      const open = (keyPrefix) => own(new Client(cluster.nodes, { redisOptions: { keyPrefix } }))
      await expectApart(STORES.map(([keyPrefix, prefix, key]) => storeOn(open(keyPrefix), { prefix, key })))
    })
  })
})
