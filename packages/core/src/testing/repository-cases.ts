import assert from 'node:assert/strict'
import type { Feature } from '../features/feature.js'
import { AWKWARD, feature, grantKeys, user, type Cases } from './case.js'

/** A store with a journal numbers the revision itself. */
const content = (stored: Feature | undefined) => stored && { ...stored, revision: 0 }

/** The eight methods. */
export const REPOSITORY_CASES: Cases = {
  async 'a new store is empty'({ repository }) {
    assert.deepEqual(await repository.all(), [])
    assert.deepEqual(await repository.allGrants(), [])
    assert.equal(await repository.findByName('a'), undefined)
    assert.equal(await repository.isEnabledFor('a', user(1)), false)
  },

  async 'a feature comes back exactly as it was saved, with fields that the store does not know'({
    repository,
  }) {
    const saved = {
      ...feature('a', {
        enabled: true,
        killed: true,
        conditions: {
          user_ids: ['361543889154473984', 0],
          user_roles: [],
          custom: { a: false, b: 'false', c: '123', d: 0.1 },
        },
        variants: [false, 0, '', null, [], {}, '\0\ud800', 2 ** 53 - 1].map((value, index) => ({
          name: `v${index}`,
          weight: index,
          value,
        })),
        description: '🙂 "quoted" \\ \n</script> ? :name $1',
        tags: ['123', 'Tag', 'tag'],
        seed: 'older name',
        goal: 'bought',
        sampleSize: 500,
      }),
      fromALaterRelease: { list: [] },
    }
    await repository.save(saved)
    assert.deepEqual(content(await repository.findByName('a')), saved)
    assert.deepEqual((await repository.all()).map(content), [saved])
  },

  async 'conditions of nearly 1 MiB survive'({ repository }) {
    const saved = feature('a', {
      conditions: { user_ids: Array.from({ length: 40_000 }, (_, id) => `customer-number-${id}`) },
    })
    await repository.save(saved)
    assert.deepEqual(content(await repository.findByName('a')), saved)
  },

  async 'saving again replaces the feature and keeps its grants'({ repository }) {
    await repository.save(feature('a', { enabled: true, tags: ['x'] }))
    await repository.enableFor('a', user(1))
    await repository.save(feature('a'))
    assert.deepEqual((await repository.all()).map(content), [feature('a')])
    assert.equal(await repository.isEnabledFor('a', user(1)), true)
  },

  async 'names are kept and compared exactly'({ repository }) {
    for (const name of AWKWARD) await repository.save(feature(name, { description: name }))
    for (const name of AWKWARD) assert.equal((await repository.findByName(name))?.description, name)
    await repository.remove('a')
    assert.deepEqual((await repository.all()).map(({ name }) => name).sort(), AWKWARD.slice(1).sort())
  },

  async 'entity types and ids are kept and compared exactly'({ repository }) {
    const name = AWKWARD.at(-1) as string
    const entities = [
      ...[...AWKWARD, '361543889154473984', '361543889154473985'].map(user),
      ...AWKWARD.map((type) => ({ type, id: name })),
      ...[
        { type: 'a:b', id: 'c' },
        { type: 'a', id: 'b:c' },
      ],
    ]
    await repository.save(feature(name))
    for (const entity of entities) {
      assert.equal(
        await repository.isEnabledFor(name, entity),
        false,
        `${entity.type} ${entity.id} before its grant`,
      )
      await repository.enableFor(name, entity)
      assert.equal(
        await repository.isEnabledFor(name, entity),
        true,
        `${entity.type} ${entity.id} after its grant`,
      )
    }
    assert.deepEqual(
      grantKeys(await repository.allGrants()),
      grantKeys(entities.map((entity) => ({ feature: name, entity }))),
    )
  },

  async 'a grant is taken from one entity of one feature, repeatably'({ repository }) {
    const team = { type: 'team', id: '1' }
    for (const name of ['a', 'b']) {
      await repository.save(feature(name))
      for (const entity of [user(1), team]) await repository.enableFor(name, entity)
    }
    await repository.disableFor('a', user(1))
    await repository.disableFor('a', user(1))
    const left = [
      { feature: 'a', entity: team },
      { feature: 'b', entity: team },
      { feature: 'b', entity: user(1) },
    ]
    assert.deepEqual(grantKeys(await repository.allGrants()), grantKeys(left))
  },

  async 'an enabled feature is not a grant'({ repository }) {
    await repository.save(feature('a', { enabled: true }))
    assert.equal(await repository.isEnabledFor('a', user(1)), false)
  },

  async 'a removal takes the grants along, and is repeatable'({ repository }) {
    await repository.save(feature('a'))
    await repository.enableFor('a', user(1))
    await repository.remove('a')
    await repository.remove('a')
    assert.equal(await repository.findByName('a'), undefined)
    await repository.save(feature('a'))
    assert.deepEqual(await repository.allGrants(), [])
  },

  async '20 equal grants at once give one grant and no error'({ repository }) {
    await repository.save(feature('a'))
    await Promise.all(Array.from({ length: 20 }, () => repository.enableFor('a', user(1))))
    assert.deepEqual(await repository.allGrants(), [{ feature: 'a', entity: user(1) }])
  },

  async '20 different features saved at once are all there'({ repository }) {
    await Promise.all(Array.from({ length: 20 }, (_, index) => repository.save(feature(`f${index}`))))
    assert.equal((await repository.all()).length, 20)
  },

  async 'changing an object does not change the store'({ repository }) {
    const saved = feature('a')
    await repository.save(saved)
    saved.tags.push('in')
    ;(await repository.findByName('a'))?.tags.push('out')
    assert.deepEqual((await repository.findByName('a'))?.tags, [])
  },

  async 'version(), if the store has it, differs after each write and not after a read'({ repository }) {
    if (typeof repository.version !== 'function') return
    const seen = new Set([await repository.version()])
    const writes = {
      'a new feature': () => repository.save(feature('a', { description: 'x' })),
      'a change of the same size': () => repository.save(feature('a', { description: 'y' })),
      enableFor: () => repository.enableFor('a', user(1)),
      disableFor: () => repository.disableFor('a', user(1)),
      remove: () => repository.remove('a'),
    }
    for (const [name, write] of Object.entries(writes)) {
      await write()
      const version = await repository.version()
      assert.ok(!seen.has(version), `version() gave an earlier value after ${name}`)
      seen.add(version)
      await repository.all()
      assert.equal(await repository.version(), version)
    }
  },

  async 'what one API writes, an API that starts later answers'({ api }) {
    const { features } = await api()
    await features.enable('old', { user_roles: ['staff'] })
    await features.enableFor('old', { type: 'user', id: 0 })
    await features.rename('old', 'new')
    await features.remove('new')
    await features.revert((await features.history('new'))[0]?.revision ?? 0)
    const later = await api()
    assert.deepEqual(later.getToggles({ user_id: 0 }), new Map([['new', true]]))
    assert.equal(later.isActive('new', { user_id: 1 }), false)
    assert.equal(later.isActive('new', { role: 'staff' }), true)
  },
}
