import { defineDriver, MemoryFeatureRepository } from '@togglery/core'
import { repositoryProvider } from '@togglery/core/store'
import { expect, test, vi } from 'vitest'
import { BespokeRepository, open, ready } from './support.js'

const drivers = {
  store: defineDriver(['store'], ({ store }, container) => repositoryProvider(container, store)),
  wrapped: defineDriver(['store'], ({ store }, container) => {
    const inner = repositoryProvider(container, store)
    return { resolve: (...args) => inner.resolve(...args), names: () => inner.names() }
  }),
  custom: defineDriver(['close'], ({ close }) => ({ resolve: () => undefined, names: () => [], close })),
}

async function holding(name) {
  const store = new MemoryFeatureRepository()
  await store.save({ name, enabled: true })
  return store
}

test.each(['store', 'wrapped'])(
  'a dead %s can be left for a healthy one, also under failFast',
  async (driver) => {
    const dead = Object.assign(new BespokeRepository(), { all: () => Promise.reject(new Error('down')) })
    const { toggles } = open({ drivers, failFast: true, providers: [{ driver, store: dead }] })
    await expect(toggles.ready()).rejects.toThrow(/down/)
    await toggles.setProviders([{ driver, store: await holding('a') }])
    await toggles.refresh()
    expect([toggles.isActive('a'), toggles.status().healthy]).toEqual([true, true])
  },
)

test('the old chain answers until the new store has loaded, and stays if that fails under failFast', async () => {
  const { toggles } = await ready({
    drivers,
    failFast: true,
    providers: [{ driver: 'store', store: await holding('old') }],
  })
  const dead = Object.assign(new BespokeRepository(), { all: () => Promise.reject(new Error('down')) })
  await expect(toggles.setProviders([{ driver: 'store', store: dead }])).rejects.toThrow(/down/)
  const replacing = toggles.setProviders([{ driver: 'store', store: await holding('new') }])
  expect(toggles.getActiveToggles()).toEqual(['old'])
  await replacing
  expect(toggles.getActiveToggles()).toEqual(['new'])
})

test('of two overlapping calls the later wins, and the store that they share stays open', async () => {
  const { toggles } = await ready({ drivers })
  const store = await holding('a')
  await Promise.all(
    ['first', 'second'].map((name) => toggles.setProviders([{ driver: 'store', name, store }])),
  )
  await toggles.features.enable('b')
  expect([toggles.explain('a').provider, toggles.isActive('b')]).toEqual(['second', true])
})

test('a slow list does not come in after a later, quick one', async () => {
  const { toggles } = await ready({ drivers })
  await Promise.all([
    toggles.setProviders([{ driver: 'store', store: await holding('a') }]),
    toggles.setProviders([{ driver: 'local' }]),
  ])
  expect(toggles.status().providers).toEqual([{ name: 'local', driver: 'local' }])
})

test('close() takes along a list that is still loading, and none can follow', async () => {
  const { toggles } = await ready({ drivers })
  const close = vi.fn()
  const frozen = Object.assign(new BespokeRepository(), { all: () => new Promise(() => {}) })
  const replacing = toggles.setProviders([
    { driver: 'custom', close },
    { driver: 'store', store: frozen },
  ])
  await Promise.all([toggles.close(), replacing])
  expect(close).toHaveBeenCalledOnce()
  expect(() => toggles.setProviders([])).toThrow(/closed/)
})

test('a feature that another store requires cannot be removed, nor make a cycle with it', async () => {
  const providers = ['one', 'two'].map((name) => ({
    driver: 'store',
    name,
    store: new MemoryFeatureRepository(),
  }))
  const { toggles } = await ready({ drivers, providers })
  await toggles.featuresIn('two').enable('blocked')
  await toggles.featuresIn('one').enable('chat', { not: { requires: ['blocked'] } })
  await expect(toggles.featuresIn('two').remove('blocked')).rejects.toThrow(/required by "chat"/)
  await expect(toggles.featuresIn('two').enable('blocked', { requires: ['chat'] })).rejects.toThrow(/cycle/)
})
