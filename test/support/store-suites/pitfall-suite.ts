import { describe, expect, test } from 'vitest'
import { healthOf, loadedState, newStore, user } from './rig.js'
import type { StoreUnderTest } from './store-under-test.js'

/** Faults known from other toggle libraries, as seen through the API and from a second instance. */
export function pitfallSuite(store: StoreUnderTest): void {
  test('a large import counts its way through every step, and a display that fails does not stop it', async () => {
    const { features } = await (await newStore(store)).readyApi()
    const counts = { checking: [], comparing: [], writing: [] }
    const onProgress = ({ step, done, total }) => {
      counts[step].push(done / total)
      throw new Error('no terminal')
    }
    await features.import(
      Array.from({ length: 1200 }, (_, index) => ({ name: `f${index}` })),
      { onProgress },
    )
    for (const shares of Object.values(counts)) expect([shares[0] < 1, shares.at(-1)]).toEqual([true, 1])
    expect(features.loaded()).toHaveLength(1200)
  })

  describe('between instances', () => {
    test('ids, names and values arrive exactly, by the journal and by a full load', async () => {
      const rig = await newStore(store)
      const [{ features }, follower] = [await rig.readyApi(), await rig.readyApi()]
      const names = ['a/b', 'ok?', 'f:v1', '..', '100%', '{x}', '__proto__', 'Case', 'case', '🎉', '😀']
      const values = [false, 'false', 0, '', '123', [], {}, null, 2 ** 53 - 1, 0.1, '\0\u2028\ud800']
      for (const [index, name] of names.entries()) {
        await features.enable(name)
        await features.update(name, { variants: [{ name: 'only', weight: 1, value: values[index] }] })
      }
      await features.add('beta')
      await features.enableFor(
        'beta',
        [0, 123n, '361543889154473984', 'Ab'].map((id) => ({ type: 'user', id })),
      )

      await expect.poll(() => follower.isActiveFor('beta', user(0))).toBe(true)
      for (const toggles of [follower, await rig.readyApi()]) {
        expect(names.map((name) => toggles.variant(name)?.value)).toEqual(values)
        const ids = [0, 123, '123', 123n, '361543889154473984', 'Ab', '361543889154473985', 'ab', '0123']
        expect(ids.filter((id) => toggles.isActive('beta', { user_id: id }))).toEqual(ids.slice(0, 6))
      }
    })

    test('off and on again keeps conditions, variants and grants', async () => {
      const rig = await newStore(store)
      const [one, two] = [await rig.readyApi(), await rig.readyApi()]
      const settings = { conditions: { user_roles: ['admin'] }, variants: [{ name: 'only', weight: 1 }] }
      await one.features.add('beta', true)
      await one.features.update('beta', settings)
      await one.features.enableFor('beta', user(7))
      await two.features.disable('beta')
      await one.features.enable('beta')
      expect(loadedState(await rig.readyApi()).get('beta')).toMatchObject({
        feature: { enabled: true, ...settings },
        grants: ['user\n7'],
      })
    })

    test('ordered rules, the off variant and who has which variant arrive whole', async () => {
      const rig = await newStore(store)
      const [writer, follower] = [await rig.readyApi(), await rig.readyApi()]
      const weighted = (low, high) => [
        { name: 'none', weight: 0, value: 0 },
        { name: 'low', weight: low, value: 10 },
        { name: 'high', weight: high, value: 100 },
      ]
      const rules = (low, high) => {
        const split = Object.entries({ low, high }).map(([variant, weight]) => ({ variant, weight }))
        return [
          { when: { custom: { suspended: { is: true } } }, serve: 'off' },
          { when: { custom: { plan: 'pro' } }, serve: { split } },
        ]
      }
      const fields = { enabled: true, variants: weighted(50, 50), rules: rules(1, 1), offVariant: 'none' }
      await writer.features.create('limit', fields)
      await writer.features.update('limit', { variants: weighted(51, 50), rules: rules(2, 1) })
      // The other instance writes back what it has read from the store.
      const written = await follower.features.update('limit', { description: 'Edited' })
      expect(written).toMatchObject({
        rules: [{ serve: 'off' }, { serve: { layout: expect.anything() } }],
        offVariant: 'none',
        assignment: { layout: expect.anything() },
      })

      const values = (toggles) =>
        Array.from({ length: 300 }, (_, id) =>
          toggles.value('limit', 5, { user_id: id, suspended: id % 3 === 0, plan: id % 2 ? 'pro' : 'free' }),
        )
      expect(new Set(values(writer))).toEqual(new Set([0, 10, 100]))
      for (const toggles of [follower, await rig.readyApi()]) {
        expect(values(toggles)).toEqual(values(writer))
        expect(await toggles.features.get('limit')).toEqual(written)
        expect((await toggles.features.history('limit'))[0].after).toEqual(written)
      }
    })

    test('a scope sees its own write at once, and checks write nothing', async () => {
      const rig = await newStore(store)
      const toggles = await rig.readyApi({ cache: { poll: 0 } })
      await toggles.features.add('beta')
      const head = await rig.repository.journal!.head()
      const scope = toggles.scope({ context: { user_id: 7 } })
      expect([scope.isActive('beta'), scope.isActive('unknown')]).toEqual([false, false])
      await toggles.analytics.flush()
      expect(await rig.repository.journal!.head()).toEqual(head)
      await scope.features.enableFor('beta', user(7))
      expect(scope.isActive('beta')).toBe(true)
    })

    test('20 equal grants at once give one grant, one entry and no error', async () => {
      const rig = await newStore(store)
      const instances = await Promise.all([0, 1, 2, 3].map(() => rig.readyApi()))
      await instances[0].features.add('beta')
      await Promise.all(
        Array.from({ length: 20 }, (_, n) => instances[n % 4].features.enableFor('beta', user(7))),
      )
      expect(await rig.repository.allGrants()).toEqual([{ feature: 'beta', entity: user(7) }])
      expect(await instances[0].features.history('beta')).toHaveLength(2)
    })

    test('a slow reload does not overwrite a newer write', async () => {
      const rig = await newStore(store)
      const toggles = await rig.readyApi()
      await toggles.features.enable('beta')
      const journal = toggles.features.repository.journal!
      const scan = journal.scanFeatures.bind(journal)
      let release = () => {}
      const held = new Promise<void>((hold) => {
        journal.scanFeatures = async function* () {
          journal.scanFeatures = scan
          const pages = []
          for await (const page of scan()) pages.push(page)
          await new Promise<void>((resolve) => hold(void (release = resolve)))
          yield* pages
        }
      })
      const reload = toggles.refresh()
      await held
      await toggles.features.disable('beta')
      release()
      await reload
      expect(toggles.isActive('beta')).toBe(false)
    })

    test('with the cache off, a request sees a change that was made just before it', async () => {
      const rig = await newStore(store)
      const [writer, reader] = [
        await rig.readyApi(),
        await rig.readyApi({ cache: { enabled: false, poll: 0 } }),
      ]
      for (const enabled of [true, false, true, false]) {
        await writer.features[enabled ? 'enable' : 'disable']('beta')
        await reader.beforeRequest()
        expect(reader.isActive('beta')).toBe(enabled)
      }
    })

    test('two applications on one server see nothing of each other', async () => {
      const [shop, blog] = [
        await (await newStore(store)).readyApi(),
        await (await newStore(store)).readyApi(),
      ]
      const heard: unknown[] = []
      blog.on('change', ({ name }) => heard.push(name))
      await shop.features.enable('cart')
      await blog.features.enable('comments')
      await Promise.all([shop.refresh(), blog.refresh()])
      expect([shop.getActiveToggles(), blog.getActiveToggles()]).toEqual([['cart'], ['comments']])
      expect([heard, healthOf(blog).revision]).toEqual([['comments'], 1])
    })
  })
}
