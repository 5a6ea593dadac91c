import assert from 'node:assert/strict'
import type { FeatureJournal, JournalHead } from '../features/journal.js'
import type { FeatureRepository } from '../features/repository.js'
import { collect, NEVER_WRITTEN, toChanges, type Edit } from '../journal/changes.js'
import { feature, grantKeys, user, users, type Cases } from './case.js'

const CONTROL = { signal: new AbortController().signal, progress() {} }

const journalOf = ({ journal }: FeatureRepository) => journal ?? assert.fail('The repository has no journal.')
const add = (name: string): Edit => ({ action: 'add', before: null, after: feature(name) })
const changes = (base: JournalHead, edits: Edit[], at = '2025-01-01T00:00:00.000Z') =>
  toChanges(base, edits, { at, actor: 'Zoë 🙂', reason: null })
const revisions = (entries: { revision: number }[]) => entries.map(({ revision }) => revision)

async function commit(journal: FeatureJournal, edits: Edit[], at?: string) {
  const base = await journal.head()
  const made = changes(base, edits, at)
  assert.equal(await journal.commit(base, made, CONTROL), true)
  return made.map(({ entry }) => entry)
}

export const JOURNAL_CASES: Cases = {
  async 'a store that was never written stands at revision 0'({ repository }) {
    const journal = journalOf(repository)
    assert.deepEqual(await journal.head(), NEVER_WRITTEN)
    assert.deepEqual(await journal.entriesAfter(0, 10), [])
    assert.deepEqual(await journal.history({ limit: 10 }), [])
  },

  async 'a commit stores its features and entries, and moves the head'({ repository }) {
    const journal = journalOf(repository)
    const entries = await commit(journal, [add('a'), { ...add('b'), granted: [user(1)], reverts: 1 }])
    assert.deepEqual(await journal.entriesAfter(0, 10), entries)
    assert.deepEqual(await journal.entriesAfter(1, 1), entries.slice(1))
    assert.deepEqual(await journal.head(), { revision: 2, id: entries[1]?.id, fence: 0 })
    assert.deepEqual(await repository.findByName('b'), entries[1]?.after)
    assert.deepEqual(await journal.heldGrants('b', [user(1), user(2)]), [user(1)])
  },

  async 'a commit on an old or foreign head changes nothing'({ repository }) {
    const journal = journalOf(repository)
    await commit(journal, [add('a')])
    const head = await journal.head()
    for (const base of [NEVER_WRITTEN, { ...head, id: 'another history' }]) {
      assert.equal(await journal.commit(base, changes(base, [add('b')]), CONTROL), false)
      assert.equal(await journal.commit(base, [], CONTROL), false)
    }
    assert.deepEqual(await journal.head(), head)
    assert.equal(await repository.findByName('b'), undefined)
  },

  async 'a commit without changes stops a delayed one, but not another like itself'({ repository }) {
    const journal = journalOf(repository)
    await commit(journal, [add('a')])
    const base = await journal.head()
    assert.equal(await journal.commit(base, [], CONTROL), true)
    assert.equal(await journal.commit(base, [], CONTROL), true)
    assert.equal(await journal.commit(base, changes(base, [add('late')]), CONTROL), false)
    assert.deepEqual(await journal.head(), { ...base, fence: 2 })
  },

  async 'of many commits on one head, exactly one lands'({ repository }) {
    const journal = journalOf(repository)
    const attempts = Array.from({ length: 8 }, (_, index) => changes(NEVER_WRITTEN, [add(`f${index}`)]))
    const landed = await Promise.all(
      attempts.map((attempt) => journal.commit(NEVER_WRITTEN, attempt, CONTROL)),
    )
    assert.equal(landed.filter(Boolean).length, 1)
    assert.deepEqual(
      (await repository.all()).map(({ name }) => name),
      [`f${landed.indexOf(true)}`],
    )
  },

  async 'a rename moves the grants and frees the old name'({ repository }) {
    const journal = journalOf(repository)
    await commit(journal, [{ ...add('a'), granted: [user(1)] }])
    await commit(journal, [{ action: 'rename', before: feature('a'), after: feature('A') }])
    assert.equal(await repository.findByName('a'), undefined)
    await commit(journal, [add('a')])
    assert.deepEqual(await repository.allGrants(), [{ feature: 'A', entity: user(1) }])
    assert.deepEqual(await collect(journal.scanGrants('a')), [])
  },

  async 'history is newest first, by name and in pages'({ repository }) {
    const journal = journalOf(repository)
    await commit(journal, [add('a'), add('A')])
    for (let count = 0; count < 10; count++)
      await commit(journal, [{ action: 'update', before: feature('a'), after: feature('a') }])
    assert.deepEqual(revisions(await journal.history({ limit: 4 })), [12, 11, 10, 9])
    assert.deepEqual(revisions(await journal.history({ before: 3, limit: 4 })), [2, 1])
    assert.deepEqual(revisions(await journal.history({ name: 'a', before: 5, limit: 9 })), [4, 3, 1])
    assert.deepEqual(revisions(await journal.history({ name: 'A', limit: 9 })), [2])
  },

  async 'pruning drops old entries, and leaves the head and the features'({ repository }) {
    const journal = journalOf(repository)
    for (const year of [2021, 2022, 2023])
      await commit(journal, [add(`f${year}`)], `${year}-01-01T00:00:00.000Z`)
    const head = await journal.head()
    assert.equal(await journal.prune('2022-01-01T00:00:00.000Z'), 1)
    assert.deepEqual(revisions(await journal.entriesAfter(0, 10)), [2, 3])
    assert.deepEqual(await journal.history({ name: 'f2021', limit: 10 }), [])
    assert.equal(await journal.prune('2030-01-01T00:00:00.000Z'), 2)
    assert.deepEqual(await journal.head(), head)
    assert.equal((await repository.all()).length, 3)
    assert.deepEqual(revisions(await commit(journal, [add('next')])), [4])
  },

  async 'thousands of grants are stored, removed and brought back whole'({ repository, api }) {
    const { features } = await api()
    const reader = await api()
    const many = users(6500)
    const expected = grantKeys(many.map((entity) => ({ feature: 'a', entity })))
    await features.add('a')
    await features.enableFor('a', many)
    assert.deepEqual(grantKeys(await repository.allGrants()), expected)
    await features.remove('a')
    assert.deepEqual(await repository.allGrants(), [])
    await features.revert(3)
    assert.deepEqual(grantKeys(await repository.allGrants()), expected)
    await features.disableFor('a', many.slice(500))
    assert.equal((await repository.allGrants()).length, 500)
    // A write makes the reader catch up from the journal first.
    await reader.features.add('b')
    assert.equal(reader.features.loaded('a')?.grants.size, 500)
  },

  async 'thousands of features go in with one commit, and all come out of a scan'({ repository }) {
    await commit(
      journalOf(repository),
      Array.from({ length: 5500 }, (_, index) => add(`f${index}`)),
    )
    assert.equal((await repository.all()).length, 5500)
  },

  async 'writes to one feature from several APIs at once lose nothing'({ repository, api }) {
    const [one, two, three] = [(await api()).features, (await api()).features, (await api()).features]
    await one.add('a')
    await Promise.all([
      one.enable('a', { rollout: 5 }),
      two.update('a', { description: 'text' }),
      three.update('a', { tags: ['tag'] }),
      ...users(12).map((entity, index) => [one, two, three][index % 3]?.enableFor('a', entity)),
    ])
    const { enabled, conditions, description, tags } = (await repository.findByName('a')) ?? {}
    assert.deepEqual([enabled, conditions, description, tags], [true, { rollout: 5 }, 'text', ['tag']])
    assert.equal((await repository.allGrants()).length, 12)
    assert.deepEqual(
      revisions(await one.history()),
      Array.from({ length: 16 }, (_, index) => 16 - index),
    )
  },

  async 'the eight methods write to the journal too'({ repository }) {
    await repository.save(feature('a'))
    await repository.enableFor('a', user(1))
    await repository.disableFor('a', user(1))
    await repository.remove('a')
    const entries = await journalOf(repository).entriesAfter(0, 10)
    assert.deepEqual(
      entries.map(({ action }) => action),
      ['add', 'enableFor', 'disableFor', 'remove'],
    )
  },
}
