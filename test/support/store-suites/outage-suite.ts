import { snapshotFile } from '@togglery/core/node'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { eventually, healthOf, loadedState, newStore, storedState, user } from './rig.js'
import type { StoreUnderTest } from './store-under-test.js'

const IMPATIENT = { timeout: 0.5 }
const FAULTS = [
  { fault: 'down', begin: 'down', end: 'up' },
  { fault: 'frozen', begin: 'freeze', end: 'thaw' },
] as const

/** A store that is down, frozen, restarted or wiped, and notifications that get lost. */
export function outageSuite(store: StoreUnderTest): void {
  if (store.networked) {
    describe.each(FAULTS)('a store that is $fault', ({ begin, end }) => {
      test('at boot leaves the process alive, with later providers deciding, until it is back', async () => {
        const rig = await newStore(store)
        await (await rig.readyApi()).features.enable('stored')
        const proxy = await rig.proxy()
        proxy[begin]()

        const app = await rig.process({ ...IMPATIENT, toggles: { stored: false, local: true } }, proxy.url)
        await app.ask('ready')
        expect(await app.ask('status')).toMatchObject({
          ready: true,
          healthy: false,
          stores: [{ state: 'away' }],
        })
        expect([await app.ask('isActive', 'stored'), await app.ask('isActive', 'local')]).toEqual([
          false,
          true,
        ])

        proxy[end]()
        await expect.poll(() => app.ask('isActive', 'stored'), { timeout: 40_000 }).toBe(true)
        await expect.poll(() => app.ask('status')).toMatchObject({ healthy: true })
      })

      test('at boot is stood in for by the snapshot, and rejects ready() under failFast', async () => {
        const rig = await newStore(store)
        const folder = mkdtempSync(join(tmpdir(), 'togglery-snapshot-'))
        onTestFinished(() => rmSync(folder, { recursive: true }))
        const cache = { poll: 0.1, snapshot: snapshotFile(join(folder, 'snapshot')) }
        const before = await rig.readyApi({ cache })
        await before.features.add('beta')
        await before.features.enableFor('beta', user(7))
        await before.close()
        const proxy = await rig.proxy()
        proxy[begin]()

        const strict = rig.api({ ...IMPATIENT, failFast: true }, proxy.url)
        await expect(strict.ready()).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
        const toggles = rig.api({ timeout: 2, cache }, proxy.url)
        await toggles.ready()
        expect(healthOf(toggles)).toMatchObject({ state: 'away', source: 'snapshot' })
        expect(toggles.isActive('beta', { user_id: 7 })).toBe(true)
        proxy[end]()
      })

      test('keeps its last answers, fails writes, logs little, and catches up by itself', async () => {
        const rig = await newStore(store)
        const other = await rig.readyApi()
        await other.features.enable('kept')
        const proxy = await rig.proxy()
        const logged: string[] = []
        const logger = { warn() {}, error: ({ code }) => logged.push(code) }
        const toggles = await rig.readyApi({ ...IMPATIENT, logger, analytics: false }, proxy.url)

        proxy[begin]()
        const { errors } = healthOf(toggles)
        await other.features.enable('meanwhile')
        await expect(toggles.features.disable('kept')).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
        await expect.poll(() => healthOf(toggles).errors).toBeGreaterThan(errors + 2)
        expect(healthOf(toggles)).toMatchObject({ state: 'away', error: { code: 'STORE_UNAVAILABLE' } })
        expect(healthOf(toggles).staleSeconds).toBeGreaterThan(0)
        expect(toggles.getActiveToggles()).toEqual(['kept'])
        expect(logged).toEqual(['STORE_UNAVAILABLE'])

        proxy[end]()
        await expect
          .poll(() => healthOf(toggles), { timeout: 40_000 })
          .toMatchObject({ state: 'ok', revision: 2 })
        expect(toggles.getActiveToggles().sort()).toEqual(['kept', 'meanwhile'])
        expect(await rig.repository.findByName('kept')).toMatchObject({ enabled: true })
      })
    })

    test('a restart loses no acknowledged write, and readers go on without one of their own', async () => {
      const server = await store.startServer?.()
      onTestFinished(() => server?.stop())
      const rig = await newStore(store, server?.url)
      const proxy = server ? undefined : await rig.proxy()
      const [writer, reader] = [await rig.readyApi({}, proxy?.url), await rig.readyApi(IMPATIENT, proxy?.url)]
      await writer.features.add('beta')
      await writer.features.enableFor('beta', user(7))
      await expect.poll(() => reader.isActiveFor('beta', user(7))).toBe(true)

      await (server ? server.kill() : proxy!.down())
      await expect.poll(() => healthOf(reader).state).toBe('away')
      expect(reader.isActiveFor('beta', user(7))).toBe(true)
      await (server ? server.launch() : proxy!.up())

      await eventually(() => writer.features.enable('after'))
      await expect.poll(() => reader.isActive('after'), { timeout: 40_000 }).toBe(true)
      expect(reader.isActiveFor('beta', user(7))).toBe(true)
      expect((await writer.features.history()).map(({ action }) => action)).toEqual([
        'enable',
        'enableFor',
        'add',
      ])
    })
  }

  test('a wiped store counts as away and not as all off, and the next write puts everything back', async () => {
    const rig = await newStore(store)
    const [writer, reader] = [await rig.readyApi(), await rig.readyApi()]
    await writer.features.enable('kept')
    await writer.features.add('beta')
    await writer.features.enableFor('beta', user(7))
    await expect.poll(() => reader.isActiveFor('beta', user(7))).toBe(true)

    await store.wipe(rig.place)
    await expect.poll(() => healthOf(reader)).toMatchObject({ state: 'away', error: { code: 'STORE_LOST' } })
    await expect(reader.refresh()).rejects.toMatchObject({ code: 'STORE_LOST' })
    expect(reader.getActiveToggles({ user_id: 7 }).sort()).toEqual(['beta', 'kept'])

    await writer.features.enable('after')
    await expect.poll(() => reader.getActiveToggles({ user_id: 7 }).sort()).toEqual(['after', 'beta', 'kept'])
    await expect.poll(() => healthOf(reader).state).toBe('ok')
    expect(loadedState(reader)).toEqual(await storedState(rig.repository))
  })

  test('a reader whose place in the journal has been pruned reloads in full', async () => {
    const rig = await newStore(store)
    const writer = await rig.readyApi()
    await writer.features.enable('old')
    const { repository } = rig.open()
    repository.journal!.subscribe = undefined
    const reader = rig.api({ repository, cache: { poll: 0, enabled: false } })
    await reader.ready()

    await writer.features.rename('old', 'new')
    expect(await rig.repository.journal!.prune('9999-01-01T00:00:00.000Z')).toBe(2)
    await writer.features.enable('last')
    await reader.beforeRequest()
    expect(reader.getActiveToggles().sort()).toEqual(['last', 'new'])
  })

  const { subscription } = store
  if (!subscription) return

  describe('notifications', () => {
    async function listening(poll: number) {
      const rig = await newStore(store)
      const proxy = await rig.proxy()
      const reader = await rig.readyApi({ cache: { poll, ttl: 0 } }, proxy.url)
      await expect.poll(() => healthOf(reader).push).toBe(true)
      return { proxy, reader, writer: await rig.readyApi() }
    }

    test('carry a change with no poll at all', async () => {
      const { reader, writer } = await listening(0)
      await writer.features.enable('pushed')
      await expect.poll(() => reader.isActive('pushed')).toBe(true)
    })

    test('that are lost are made up for by polling', async () => {
      const { proxy, reader, writer } = await listening(0.1)
      proxy.freeze(subscription)
      await writer.features.enable('polled')
      await expect.poll(() => reader.isActive('polled')).toBe(true)
      proxy.thaw()
    })

    test('that were missed while the link was down are caught up on, with no poll and no further write', async () => {
      const { proxy, reader, writer } = await listening(0)
      proxy.down()
      await expect.poll(() => healthOf(reader).push).toBe(false)
      await writer.features.enable('missed')
      proxy.up()
      await expect.poll(() => reader.isActive('missed'), { timeout: 40_000 }).toBe(true)
    })

    test('resume on a new connection when theirs has died silently', { timeout: 120_000 }, async () => {
      const { proxy, reader, writer } = await listening(0)
      proxy.freeze(subscription)
      await writer.features.enable('missed')
      await expect.poll(() => reader.isActive('missed'), { timeout: 90_000 }).toBe(true)
      await writer.features.enable('pushed')
      await expect.poll(() => reader.isActive('pushed')).toBe(true)
      proxy.thaw()
    })
  })
}
