import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { MemoryFeatureRepository } from '@togglery/core'
import { snapshotFile } from '@togglery/core/node'
import { repositoryProvider } from '@togglery/core/store'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { BespokeRepository, open, ready, user } from './support.js'

const never = () => new Promise(() => {})
const down = () => Promise.reject(new Error('connection refused'))

function gate() {
  let open
  return Object.assign(new Promise((resolve) => (open = resolve)), { open })
}

/** A store with a journal and no push, so that a test decides when a reader looks. */
function quietStore() {
  const repository = new MemoryFeatureRepository()
  repository.journal.subscribe = undefined
  return repository
}

function storeThatIs(fault) {
  return Object.assign(new BespokeRepository(), { all: fault, allGrants: fault, findByName: fault })
}

test('a reader applies only the new entries, however large the store', async () => {
  const repository = new MemoryFeatureRepository()
  const [writer, reader] = [await ready({ repository }), await ready({ repository, cache: { poll: 0 } })]
  const scan = vi.spyOn(repository.journal, 'scanFeatures')
  await writer.features.enable('a')
  await expect.poll(() => reader.toggles.isActive('a')).toBe(true)
  expect(scan).not.toHaveBeenCalled()
})

test('polling catches what push missed, and an idle poll is one small read', async () => {
  const repository = quietStore()
  const reader = await ready({ repository, cache: { poll: 0.01 } })
  await (await ready({ repository, cache: { poll: 0 } })).features.enable('a')
  await expect.poll(() => reader.toggles.isActive('a')).toBe(true)
  const [head, entries] = ['head', 'entriesAfter'].map((method) => vi.spyOn(repository.journal, method))
  await expect.poll(() => head.mock.calls.length).toBeGreaterThan(3)
  expect(entries).not.toHaveBeenCalled()
})

test('a store without a journal is reloaded every ttl, and what changed is announced', async () => {
  const repository = new BespokeRepository()
  const { toggles } = await ready({ repository, cache: { ttl: 0.02 } })
  const changes = []
  toggles.on('change', ({ name, action }) => changes.push([name, action]))
  await repository.save({ name: 'a', enabled: true })
  await expect.poll(() => changes).toEqual([['a', 'reload']])
  expect(toggles.isActive('a')).toBe(true)
})

test('an application that forgets ready() loads at its first check', async () => {
  const repository = new BespokeRepository()
  await repository.save({ name: 'a', enabled: true })
  const { toggles } = open({ repository })
  await expect.poll(() => toggles.isActive('a')).toBe(true)
})

test.each([quietStore, () => new BespokeRepository()])(
  'with the cache off, each request sees the latest write (%#)',
  async (create) => {
    const repository = create()
    const reader = await ready({ repository, cache: { enabled: false, poll: 0 } })
    const writer = await ready({ repository })
    await writer.features.enable('a')
    await reader.toggles.beforeRequest()
    expect(reader.toggles.isActive('a')).toBe(true)
    expect(writer.toggles.beforeRequest()).toBeUndefined()
  },
)

test('a slow reload does not overwrite a newer write', async () => {
  const repository = new BespokeRepository()
  const { toggles, features } = await ready({ repository })
  await features.add('a')
  const [reading, held] = [gate(), gate()]
  vi.spyOn(repository, 'all').mockImplementationOnce(async () => {
    const old = structuredClone([...repository.features.values()])
    reading.open()
    await held
    return old
  })
  const reload = toggles.refresh()
  await reading
  await features.enable('a')
  held.open()
  await reload
  expect(toggles.isActive('a')).toBe(true)
})

test('a rename in the middle of a reload loses no grant', async () => {
  const repository = quietStore()
  const writer = await ready({ repository })
  await writer.features.add('old')
  await writer.features.enableFor('old', user(1))
  const scan = repository.journal.scanFeatures.bind(repository.journal)
  vi.spyOn(repository.journal, 'scanFeatures').mockImplementationOnce(async function* () {
    await writer.features.rename('old', 'new')
    yield* scan()
  })
  expect((await ready({ repository })).toggles.getToggles({ user_id: 1 })).toEqual(new Map([['new', true]]))
})

test('a large reload lets other work run, which sees the old state until the new one is whole', async () => {
  const repository = new BespokeRepository()
  const { toggles } = await ready({ repository })
  for (let index = 0; index < 30_000; index++)
    repository.features.set(`f${index}`, { name: `f${index}`, enabled: true, conditions: { user_ids: [1] } })
  const seen = []
  const timer = setInterval(() => seen.push(toggles.status().stores[0].features), 0)
  await toggles.refresh()
  clearInterval(timer)
  expect(new Set([...seen, 30_000])).toEqual(new Set([0, 30_000]))
})

test('history is pruned to its retention, and a reader that is behind the pruning reloads', async () => {
  let now = Date.UTC(2025, 0, 1)
  const repository = quietStore()
  const reader = await ready({ repository, cache: { enabled: false, poll: 0 } })
  const { features } = await ready({ repository, clock: () => now, history: { retention: 30 } })
  await features.enable('old')
  now += 31 * 86_400_000
  await features.enable('new')
  await expect.poll(async () => (await features.history()).map(({ name }) => name)).toEqual(['new'])
  await reader.toggles.beforeRequest()
  expect(reader.toggles.getActiveToggles()).toEqual(['old', 'new'])
  await expect(features.revert(1)).rejects.toThrow(/pruned/)
})

test('a write that finds its value already edited in by hand is visible at once', async () => {
  const repository = new BespokeRepository()
  const { toggles, features } = await ready({ repository })
  await repository.save({ ...(await features.add('a')), enabled: true })
  await features.enable('a')
  expect(toggles.isActive('a')).toBe(true)
})

describe('when the store is away', () => {
  test.each([down, never])(
    'ready() settles, later providers decide, and nothing throws (%#)',
    async (fault) => {
      const { toggles, features } = await ready({
        repository: storeThatIs(fault),
        timeout: 0.05,
        strict: true,
        toggles: { a: true },
      })
      expect([toggles.isActive('a'), toggles.isActive('stored')]).toEqual([true, false])
      expect(toggles.status()).toMatchObject({
        ready: true,
        healthy: false,
        stores: [{ state: 'away', source: 'none', syncedAt: null }],
      })
      await expect(features.enable('a')).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
      await expect(features.get('a')).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
      const failing = open({ repository: storeThatIs(fault), timeout: 0.05, failFast: true })
      await expect(failing.toggles.ready()).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
    },
  )

  test('the last state holds, status says how stale it is, the log is not flooded, and it recovers', async () => {
    let now = 0
    const repository = quietStore()
    const { toggles, features, errors, logs } = await ready({
      repository,
      clock: () => now,
      cache: { poll: 0.005 },
    })
    await features.enable('a')
    const head = vi.spyOn(repository.journal, 'head').mockImplementation(down)
    await expect.poll(() => errors.length).toBeGreaterThan(5)
    now = 90_000
    expect(toggles.isActive('a')).toBe(true)
    expect(toggles.status().stores).toMatchObject([
      { state: 'away', staleSeconds: 90, error: { code: 'STORE_UNAVAILABLE' } },
    ])
    expect(logs).toEqual([expect.stringContaining('connection refused')])
    head.mockRestore()
    await expect.poll(() => toggles.status().healthy).toBe(true)
  })

  test('a write whose outcome is unknown says so, and cannot land after a later one that changed nothing', async () => {
    const repository = quietStore()
    const slow = await ready({ repository, timeout: 0.2 })
    const other = await ready({ repository })
    await other.features.add('a')
    const commit = repository.journal.commit.bind(repository.journal)
    const delayed = vi.spyOn(repository.journal, 'commit').mockImplementationOnce(never)
    await expect(slow.features.enable('a')).rejects.toMatchObject({ code: 'WRITE_OUTCOME_UNKNOWN' })
    await other.features.disable('a')
    expect(await commit(...delayed.mock.calls[0])).toBe(false)
  })

  test('writes that wait behind one that hangs fail with it, and are never sent', async () => {
    const repository = quietStore()
    const { features } = await ready({ repository, timeout: 0.2 })
    const commit = vi.spyOn(repository.journal, 'commit').mockImplementation(never)
    const results = await Promise.allSettled(
      Array.from({ length: 50 }, (_, index) => features.add(`f${index}`)),
    )
    expect(results.at(-1).reason.code).toBe('STORE_UNAVAILABLE')
    expect(commit.mock.calls.length).toBeLessThan(5)
  })

  test('a write whose reply alone was lost succeeds, once', async () => {
    const repository = quietStore()
    const { features } = await ready({ repository })
    const commit = repository.journal.commit.bind(repository.journal)
    vi.spyOn(repository.journal, 'commit').mockImplementationOnce((...args) => commit(...args).then(down))
    await features.enable('a')
    expect(await features.history()).toHaveLength(1)
  })
})

test('after close, checks still answer, writes are refused, and no timer is left', async () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const { toggles, features } = await ready()
  const write = features.enable('a')
  await toggles.close()
  await write
  expect([toggles.isActive('a'), vi.getTimerCount()]).toEqual([true, 0])
  await expect(features.disable('a')).rejects.toMatchObject({ code: 'STORE_CLOSED' })
})

describe('the snapshot file', () => {
  function scratch() {
    const folder = mkdtempSync(join(tmpdir(), 'togglery-'))
    onTestFinished(() => rmSync(folder, { recursive: true }))
    const path = join(folder, 'snapshot')
    return { folder, path, cache: { snapshot: snapshotFile(path) } }
  }

  test('carries the last state into a start while the store is frozen, or wiped', async () => {
    const { folder, cache } = scratch()
    const first = await ready({ cache })
    await first.features.enable('a', { user_roles: ['staff'] })
    await first.features.enableFor('a', user(0))
    await first.toggles.close()
    expect(readdirSync(folder)).toEqual(['snapshot'])
    for (const repository of [storeThatIs(never), new MemoryFeatureRepository()]) {
      const { toggles } = await ready({ repository, cache, timeout: 1 })
      expect(
        [{ role: 'staff' }, { user_id: 0 }, {}].map((context) => toggles.isActive('a', context)),
      ).toEqual([true, true, false])
      expect(toggles.status().stores).toMatchObject([{ state: 'away', source: 'snapshot' }])
    }
  })

  test('is written while the features keep changing, as they stood at one moment', async () => {
    const written = []
    const snapshot = {
      read: async () => undefined,
      clear() {},
      async write(pieces) {
        let text = ''
        for await (const piece of pieces) {
          text += piece
          if (written.length === 0) await toggles.features.enable(`f${text.length}`)
        }
        written.push(text)
      },
    }
    const { toggles } = open({ cache: { snapshot } })
    await toggles.ready()
    expect(written).toEqual([expect.not.stringContaining('"features"')])
  })

  test('keeps a store that this process never started', async () => {
    const { cache } = scratch()
    const start = (...stores) => {
      const drivers = { store: ({ store }, container) => repositoryProvider(container, store) }
      return open({
        cache,
        drivers,
        providers: stores.map((store, index) => ({ driver: 'store', name: `s${index}`, store })),
      }).toggles
    }
    const stores = [new MemoryFeatureRepository(), new MemoryFeatureRepository()]
    for (const provider of ['s1', 's0']) {
      const toggles = start(...stores)
      await toggles.featuresIn(provider).enable(provider)
      await toggles.close()
    }
    const cold = start(storeThatIs(down), storeThatIs(down))
    await cold.ready()
    expect(cold.getActiveToggles()).toEqual(['s0', 's1'])
  })

  test('is left as it is by a start that could not read the store', async () => {
    const { folder, cache } = scratch()
    await (await ready({ repository: storeThatIs(down), cache })).toggles.close()
    expect(readdirSync(folder)).toEqual([])
  })

  const FORMAT_1 = fileURLToPath(new URL('fixtures/snapshot-format-1.jsonl', import.meta.url))

  test('of format 1 opens', async () => {
    const { toggles } = await ready({
      repository: storeThatIs(down),
      cache: { snapshot: snapshotFile(FORMAT_1) },
    })
    expect(toggles.getActiveToggles({ user_id: 123, entities: [{ type: 'team', id: 0 }] })).toEqual([
      'renamed',
      'Été',
    ])
    expect(toggles.variant('renamed', { user_id: 123 })).toEqual({ name: 'b', value: false })
    expect(toggles.status().stores).toMatchObject([
      { source: 'snapshot', syncedAt: '2026-01-01T00:00:00.000Z' },
    ])
  })

  test.each([
    ['cut short', readFileSync(FORMAT_1, 'utf8').replace('{"end":true}', '')],
    ['damaged', '{"format":"togg'],
    ['not a Togglery snapshot', '{}'],
  ])('that is %s is ignored, with a warning', async (cause, text) => {
    const { path, cache } = scratch()
    writeFileSync(path, text)
    const { toggles, logs } = await ready({ repository: storeThatIs(down), cache })
    expect(toggles.getToggles().size).toBe(0)
    expect(logs).toContain(`warn: The snapshot is ignored: it is ${cause}.`)
  })

  test('of a newer format is refused by name, and never overwritten', async () => {
    const { path, cache } = scratch()
    const text = '{"format":"togglery-snapshot","version":2}\n'
    writeFileSync(path, text)
    const { toggles, features } = await ready({ cache })
    await features.enable('a')
    await expect(toggles.snapshot()).rejects.toMatchObject({
      code: 'STORE_FORMAT',
      message: expect.stringContaining('format 2'),
    })
    await toggles.close()
    expect(readFileSync(path, 'utf8')).toBe(text)
  })
})
