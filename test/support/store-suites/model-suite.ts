import { ToggleError, type FeatureRepository, type ToggleApi } from '@togglery/core'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { apiFor, healthOf, loadedState, stateOf, storedState, user } from './rig.js'

const WRITERS = 3
const WRITES_EACH = 50
const REFUSALS = ['FEATURE_NOT_FOUND', 'FEATURE_EXISTS', 'REVISION_NOT_FOUND']

const name = fc.constantFrom('a', 'A', 'b/c', '__proto__', 'é 🎉')
// Some lists are longer than a journal entry spells out.
const entities = fc
  .tuple(fc.nat(150), fc.constantFrom(1, 2, 5, 130))
  .map(([from, count]) => Array.from({ length: count }, (_, index) => user(from + index)))
const conditions = fc.constantFrom(undefined, {}, { rollout: 25 }, { user_roles: ['admin'] })
const call = (method: string, ...args: fc.Arbitrary<unknown>[]) => fc.tuple(fc.constant(method), ...args)

const write = fc.oneof(
  call('add', name, fc.boolean()),
  { arbitrary: call('enable', name, conditions), weight: 2 },
  ...['disable', 'kill', 'revive', 'remove'].map((method) => call(method, name)),
  call('update', name, fc.record({ description: fc.string() })),
  call('rename', name, name),
  { arbitrary: call('enableFor', name, entities), weight: 3 },
  call('disableFor', name, entities),
  call('revert', fc.integer({ min: 1, max: 40 })),
  call(
    'import',
    fc.uniqueArray(fc.record({ name, grants: entities }), { selector: (item) => item.name, maxLength: 3 }),
  ),
)

/** Plays the journal from the start, with none of core's code, and checks that each entry fits the one before. */
async function replay({ journal }: FeatureRepository) {
  const features = new Map()
  const reasons = new Set()
  let last = { revision: 0, id: '' }
  for (let page; (page = await journal!.entriesAfter(last.revision, 50)).length > 0;) {
    for (const entry of page) {
      expect(entry).toMatchObject({ revision: last.revision + 1, parent: last.id })
      const was = features.get((entry.before ?? entry).name)
      expect(entry.before).toEqual(was?.feature ?? null)
      features.delete(entry.before?.name)
      expect(features.has(entry.name)).toBe(false)

      let [granted, revoked] = [entry.granted.entities, entry.revoked.entities]
      if (granted.length < entry.granted.count || revoked.length < entry.revoked.count) {
        ;[granted, revoked] = [[], []]
        for await (const part of journal!.changedGrants(entry.revision)) {
          granted.push(...part.granted)
          revoked.push(...part.revoked)
        }
      }
      expect([granted.length, revoked.length]).toEqual([entry.granted.count, entry.revoked.count])
      const ids = new Set(was?.grants.map(({ id }) => id))
      for (const { id } of revoked) expect(ids.delete(id)).toBe(true)
      for (const { id } of granted) expect(ids.size).toBeLessThan(ids.add(id).size)
      if (entry.after) features.set(entry.name, { feature: entry.after, grants: [...ids].map(user) })
      else expect(ids.size).toBe(0)
      reasons.add(entry.reason)
      last = entry
    }
  }
  return { state: stateOf(features.values()), revision: last.revision, reasons }
}

/** Makes the writes in turn, and gives the reasons of those that were refused. */
async function perform(toggles: ToggleApi, writes: unknown[][], writer: number): Promise<string[]> {
  const refused: string[] = []
  for (const [index, [method, ...args]] of writes.entries()) {
    const reason = `${writer}/${index}`
    await toggles.features[method as string](...args, { reason }).catch((error: unknown) => {
      if (!(error instanceof ToggleError && REFUSALS.includes(error.code))) throw error
      refused.push(reason)
    })
  }
  return refused
}

/** `newStore` makes an empty store, and gives the function that opens one more repository on it. */
export function modelSuite(newStore: () => Promise<() => FeatureRepository>): void {
  describe('random writes from several instances', () => {
    test.each([1, 2, 3])(
      'end everywhere in the state that replaying the journal gives (seed %i)',
      async (seed) => {
        const open = await newStore()
        const writers = Array.from({ length: WRITERS }, () => apiFor(open()))
        const follower = apiFor(open())
        const reloader = apiFor(open(), { cache: { poll: 0.1, ttl: 0.03 } })
        const sleeper = apiFor(open(), { cache: { poll: 0, ttl: 0, enabled: false } })
        const everyone = [...writers, follower, reloader, sleeper]
        await Promise.all(everyone.map((toggles) => toggles.ready()))

        const writes = fc.sample(write, { seed, numRuns: WRITERS * WRITES_EACH })
        const shareOf = (writer: number) => writes.filter((_, index) => index % WRITERS === writer)
        const refused = await Promise.all(
          writers.map((toggles, index) => perform(toggles, shareOf(index), index)),
        )

        const repository = open()
        const { state, revision, reasons } = await replay(repository)
        expect(revision).toBeGreaterThan(30)
        expect(refused.flat().filter((reason) => reasons.has(reason))).toEqual([])
        expect(await storedState(repository)).toEqual(state)

        const latecomer = apiFor(open())
        await Promise.all([latecomer.ready(), sleeper.beforeRequest()])
        for (const toggles of [...everyone, latecomer]) {
          await expect.poll(() => healthOf(toggles).revision).toBe(revision)
          expect(loadedState(toggles)).toEqual(state)
        }
      },
    )
  })
}
