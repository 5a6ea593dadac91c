import { describe, expect, test } from 'vitest'
import { newStore } from './rig.js'
import type { StoreUnderTest } from './store-under-test.js'

const range = (from: number, to: number) => Array.from({ length: to - from }, (_, index) => from + index)

/** What only separate operating-system processes can show. They run the built packages. */
export function processSuite(store: StoreUnderTest): void {
  describe('across processes', () => {
    test('a flip in one is seen in another, both ways', async () => {
      const rig = await newStore(store)
      const [here, there] = await Promise.all([rig.readyApi(), rig.process()])
      await there.ask('ready')
      expect(await there.ask('isActive', 'beta')).toBe(false)
      await here.features.enable('beta')
      await expect.poll(() => there.ask('isActive', 'beta')).toBe(true)
      await there.ask('features', 'kill', 'beta', { actor: 'there' })
      await expect.poll(() => here.isActive('beta')).toBe(false)
      expect(await here.features.history('beta')).toMatchObject([{ actor: 'there' }, { action: 'enable' }])
    })

    test.each([
      { closes: true, how: 'after close(), which leaves its client open' },
      { closes: false, how: 'even without close()' },
    ])('one ends by itself $how', async ({ closes }) => {
      const rig = await newStore(store)
      const proxy = store.networked ? await rig.proxy() : undefined
      const app = await rig.process({}, proxy?.url)
      await app.ask('features', 'enable', 'beta')
      await app.ask('check', 'beta', 1)
      if (store.subscription)
        await expect.poll(() => app.ask('status')).toMatchObject({ stores: [{ push: true }] })
      if (closes) {
        await app.ask('close')
        if (store.subscription) await expect.poll(() => proxy!.connections(store.subscription)).toBe(0)
        await app.ask('ping')
      }
      await app.ask('leave')
      await expect.poll(app.exitCode).toBe(0)
      expect(app.stderr()).toBe('')
    })

    test('the counts of four add up exactly', async () => {
      const rig = await newStore(store)
      const here = await rig.readyApi()
      await here.features.enable('beta', { user_ids: [1] })
      const apps = await Promise.all(range(0, 4).map(() => rig.process({ analytics: { flush: 0.05 } })))
      await Promise.all(
        apps.map(async (app, index) => {
          await app.ask('ready')
          for (const round of range(0, 10)) {
            await app.ask('check', 'beta', 100 + index, { user_id: 1 })
            await app.ask('check', 'beta', 7, { user_id: 2 })
            await app.ask('check', 'typo', 1)
            if (round % 2 === 0) await app.ask('flush')
          }
          await app.ask('close')
        }),
      )
      expect(await here.analytics.usage(['beta', 'typo'])).toMatchObject([
        { name: 'beta', on: 4060, off: 280, unknown: 0 },
        { name: 'typo', on: 0, off: 0, unknown: 40 },
      ])
    })

    test('a conversion counts once, and only after its exposure in another process', async () => {
      const rig = await newStore(store)
      const here = await rig.readyApi()
      await here.features.enable('button')
      const variants = ['grey', 'green'].map((name) => ({ name, weight: 1 }))
      await here.features.update('button', { variants, goal: 'purchase' })
      const [web, worker] = await Promise.all([rig.process(), rig.process()])
      await Promise.all([web.ask('ready'), worker.ask('ready')])

      await worker.ask('track', 'purchase', range(90, 100))
      const tracked = Date.now()
      await expect.poll(() => Date.now()).toBeGreaterThan(tracked + 1)
      const shown = (await web.ask('expose', 'button', range(0, 100))) as string[]
      // Forty were exposed before this; ten never are. The conversions reach the store first.
      await worker.ask('track', 'purchase', [...range(0, 40), ...range(0, 40), ...range(200, 210)])
      await worker.ask('close')
      await web.ask('close')

      const [result] = await here.analytics.experiment('button')
      const count = (list: string[], name: string) => list.filter((variant) => variant === name).length
      expect(result.variants).toMatchObject(
        variants.map(({ name }) => ({
          units: count(shown, name),
          conversions: count(shown.slice(0, 40), name),
        })),
      )
      expect(count(shown, 'grey') + count(shown, 'green')).toBe(100)
    })
  })
}
