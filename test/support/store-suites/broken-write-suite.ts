import { describe, expect, test } from 'vitest'
import { eventually, healthOf, loadedState, newStore, storedState, user } from './rig.js'
import type { StoreUnderTest } from './store-under-test.js'

// No poll and no flush, so that the proxy counts the messages of the write alone.
const QUIET = { cache: { poll: 0, ttl: 0 }, analytics: false }

async function behindProxy(store: StoreUnderTest, options: object) {
  const rig = await newStore(store)
  const proxy = await rig.proxy()
  const { repository } = rig.open(proxy.url)
  repository.journal!.subscribe = undefined
  const writer = rig.api({ repository, ...QUIET, ...options })
  await eventually(() => writer.features.add('beta'))
  return { rig, proxy, writer }
}

const outcomeOf = (write: Promise<unknown>) =>
  write.then(
    () => 'stored',
    (error) => error.code,
  )

/** Writes that are cut off, delayed or killed on their way. */
export function brokenWriteSuite(store: StoreUnderTest): void {
  describe('a write', () => {
    if (store.networked) {
      test.each(['drop', 'drop-reply'] as const)(
        'that is cut at any of its messages (%s) is stored once or not at all, and says which',
        async (fault) => {
          const { rig, proxy, writer } = await behindProxy(store, { timeout: 10 })
          const reader = await rig.readyApi()
          let skip = 0
          for (; ; skip++) {
            const reason = `cut ${skip}`
            const entities = Array.from({ length: 150 }, (_, index) => ({ type: reason, id: index }))
            await eventually(() => writer.refresh())
            const disarm = proxy.failMessage(fault, { skip })
            const outcome = await outcomeOf(writer.features.enableFor('beta', entities, { reason }))
            const struck = disarm()

            // After a later write, the outcome of this one can no longer change.
            await reader.features.enable('beta', { rollout: skip % 100 })
            const entries = (await reader.features.history()).filter((entry) => entry.reason === reason)
            const grants = (await rig.repository.allGrants()).filter(({ entity }) => entity.type === reason)
            const allowed = { stored: [1], STORE_UNAVAILABLE: [0], WRITE_OUTCOME_UNKNOWN: [0, 1] }
            expect(allowed[outcome], `${reason}: ${outcome}`).toContain(entries.length)
            expect(grants).toHaveLength(entries.length * entities.length)
            if (!struck) break
          }
          expect(skip).toBeGreaterThan(2)
          expect(loadedState(reader)).toEqual(await storedState(rig.repository))
        },
        120_000,
      )

      test(
        'that was given up at any of its messages never overwrites a later one',
        { timeout: 120_000 },
        async () => {
          const { rig, proxy, writer } = await behindProxy(store, { timeout: 0.5 })
          const other = await rig.readyApi({ timeout: 0.5 })
          const outcomes = new Set()
          for (let skip = 0; ; skip++) {
            await eventually(() => writer.refresh())
            const disarm = proxy.failMessage('hold', { skip })
            const outcome = await outcomeOf(writer.features.enable('beta'))
            const struck = disarm()
            outcomes.add(outcome)

            // It finds nothing to change unless the held write has landed. A lock of that write may hold it up.
            const later = await outcomeOf(other.features.disable('beta'))
            proxy.thaw()
            if (later !== 'stored') await eventually(() => other.features.disable('beta'))
            await eventually(() => writer.features.enable(`after ${skip}`))
            expect(await rig.repository.findByName('beta'), `held at ${skip}`).toMatchObject({
              enabled: false,
            })
            if (!struck && outcome === 'stored') break
            if (!struck) skip--
          }
          expect(outcomes).toEqual(new Set(['STORE_UNAVAILABLE', 'WRITE_OUTCOME_UNKNOWN', 'stored']))
        },
      )
    }

    test.each([3, 2500])('of %i grants is whole or absent when its process is killed', async (size) => {
      const rig = await newStore(store)
      const reader = await rig.readyApi()
      await reader.features.add('beta')
      const types = ['first', 'second']
      const apps = await Promise.all(types.map(() => rig.process()))
      await Promise.all(
        apps.map(async (app, index) => {
          const ended = app.ask('grantForever', 'beta', types[index], size).catch(String)
          await expect
            .poll(() => app.acknowledged.length, { timeout: 40_000, interval: 7 })
            .toBeGreaterThan(1)
          await app.kill()
          expect(await ended).toContain('The process ended')
        }),
      )

      await reader.features.enable('after')
      const batches = new Map<string, number>()
      for (const { entity } of await rig.repository.allGrants()) {
        const batch = `${entity.type} ${entity.id.split('/')[0]}`
        batches.set(batch, (batches.get(batch) ?? 0) + 1)
      }
      expect(new Set(batches.values())).toEqual(new Set([size]))
      const acknowledged = apps.flatMap((app, index) =>
        app.acknowledged.map((batch) => `${types[index]} ${batch}`),
      )
      expect([...batches.keys()]).toEqual(expect.arrayContaining(acknowledged))
      expect(healthOf(reader).revision).toBe(batches.size + 2)
      expect(loadedState(reader)).toEqual(await storedState(rig.repository))
    })

    test('that demands a revision wins for one of two instances, and is a conflict for the other', async () => {
      const rig = await newStore(store)
      const instances = [await rig.readyApi(), await rig.readyApi()]
      const { revision } = await instances[0].features.add('beta')
      const outcomes = await Promise.all(
        instances.map(({ features }, id) =>
          outcomeOf(features.enableFor('beta', user(id), { ifRevision: revision })),
        ),
      )
      expect(outcomes.toSorted()).toEqual(['REVISION_CONFLICT', 'stored'])
      expect(await rig.repository.allGrants()).toEqual([
        { feature: 'beta', entity: user(outcomes.indexOf('stored')) },
      ])
    })
  })
}
