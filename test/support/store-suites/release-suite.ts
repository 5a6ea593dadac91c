import { describe, expect, test } from 'vitest'
import { newStore } from './rig.js'
import type { StoreUnderTest } from './store-under-test.js'

const actionsOf = async ({ features }) => (await features.history('x')).map(({ action }) => action).reverse()

/** Releases, with applications in processes of their own that serve real requests. */
export function releaseSuite(store: StoreUnderTest): void {
  describe('a release', () => {
    async function twoServers() {
      const rig = await newStore(store)
      const [toggles, ...apps] = await Promise.all([rig.readyApi(), rig.process(), rig.process()])
      const urls = await Promise.all(apps.map((app) => app.ask('serve', 'x')))
      let user = 0
      /** Twenty requests, and then the release's state. */
      const visit = async (query = '') => {
        for (let count = 0; count < 20; count++)
          await (await fetch(`${urls[count % 2]}/?user=${user++}${query}`)).text()
        return (await toggles.features.get('x'))?.release?.state
      }
      return { rig, toggles, apps, visit }
    }

    test('of a good change reaches 100 with each step taken once, though a process dies', async () => {
      const { toggles, apps, visit } = await twoServers()
      await toggles.features.release('x', { steps: [25, 50], hold: 0.5, minUsers: 10 })
      await expect
        .poll(async () => (await visit(), actionsOf(toggles)), { timeout: 40_000 })
        .toContain('step')
      await apps[0].kill()
      await expect
        .poll(async () => (await apps[1].ask('requests', 'x', 20), actionsOf(toggles)), { timeout: 40_000 })
        .toEqual(['release', 'step', 'step'])
      expect((await toggles.features.get('x'))?.conditions).toEqual({ rollout: 100 })
    })

    test('of a broken one is rolled back once, in every process', async () => {
      const { toggles, apps, visit } = await twoServers()
      await toggles.features.release('x', { steps: [25] })
      await expect.poll(() => visit('&broken'), { timeout: 40_000 }).toBe('rolled_back')
      for (const app of apps) await expect.poll(() => app.ask('requests', 'x', 50)).toBe(0)
      expect(await actionsOf(toggles)).toEqual(['release', 'rollback'])
    })

    test('goes by the time of the store, whatever the clocks of the processes say', async () => {
      const rig = await newStore(store)
      const [toggles, app] = await Promise.all([rig.readyApi(), rig.process()])
      await toggles.features.release('x', { guard: false, hold: 3600 })
      await expect
        .poll(async () => (await toggles.features.releaseProgress('x'))?.secondsLeft)
        .toBeLessThan(3600)
      // SQLite has no clock but the machine's.
      if (store.networked) await app.ask('setClockAhead', 86_400_000)
      await app.ask('ready')
      await app.ask('afterRequest')
      expect(await app.ask('features', 'releaseProgress', 'x')).toMatchObject({
        waitingFor: 'hold',
        release: { percentage: 1 },
      })
    })
  })
}
