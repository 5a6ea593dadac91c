import { setTimeout as sleep } from 'node:timers/promises'
import { MemoryFeatureRepository, StoreError } from '@togglery/core'
import { JournaledRepository, STORE_ENTRY } from '@togglery/core/store'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { BespokeRepository, open, ready, user } from './support.js'

const CALLS = ['head', 'commit', 'entriesAfter', 'history', 'prune', 'heldGrants']
const SCANS = ['changedGrants', 'scanFeatures', 'scanGrants']

/** A store behind a link: the server at its other end can be swapped, and `before` runs ahead of each call. */
class Remote extends JournaledRepository {
  server = new MemoryFeatureRepository()
  before = async (_call) => {}
  journal = {}

  constructor() {
    super()
    for (const call of CALLS)
      this.journal[call] = (...args) => this.before(call).then(() => this.server.journal[call](...args))
    for (const call of SCANS) this.journal[call] = (...args) => this.scan(call, args)
  }

  async *scan(call, args) {
    await this.before(call)
    yield* this.server.journal[call](...args)
  }

  findByName = (name) => this.before('findByName').then(() => this.server.findByName(name))

  /** Goes back to a copy of the server as it was at that revision. */
  async failOver(revision) {
    const entries = await this.server.journal.entriesAfter(0, revision)
    const replica = new MemoryFeatureRepository()
    const changes = entries.map((entry) => ({
      entry,
      granted: entry.granted.entities,
      revoked: entry.revoked.entities,
    }))
    await replica.journal.commit(await replica.journal.head(), changes)
    this.server = replica
  }
}

// Polls are made by hand, so that each test decides what a process has seen.
const BY_HAND = { cache: { poll: 0, ttl: 0, enabled: false } }
const processOn = (repository, options?) => ready({ repository, ...BY_HAND, ...options })
const poll = ({ toggles }) => toggles.refresh().catch((error) => error.code)
const health = ({ toggles }) => toggles.status().stores[0]

function useFakeTimers() {
  vi.useFakeTimers()
  onTestFinished(() => vi.useRealTimers())
}

describe('a busy store', () => {
  test('that answers each call within the limit still brings a kill, and takes one', async () => {
    useFakeTimers()
    const repository = new Remote()
    const ops = await processOn(repository.server)
    for (const name of ['a', 'b']) await ops.features.enable(name)
    const app = await ready({ repository })
    repository.before = () => new Promise((resolve) => setTimeout(resolve, 3000))
    await ops.features.kill('a')
    await vi.advanceTimersByTimeAsync(15_000)
    expect(app.toggles.isActive('a')).toBe(false)
    const kill = app.features.kill('b')
    await vi.advanceTimersByTimeAsync(15_000)
    expect([(await kill).killed, app.errors]).toEqual([true, []])
    repository.before = async () => {}
  })

  test('brings a kill while a full reload is still under way', async () => {
    const repository = new Remote()
    const ops = await processOn(repository.server)
    await ops.features.enable('a')
    const app = await ready({ repository, cache: { poll: 0.02, ttl: 0.05 }, timeout: 60 })
    let release
    repository.before = async (call) =>
      call === 'scanFeatures' && new Promise((resolve) => (release = resolve))
    await expect.poll(() => release).toBeDefined()
    await ops.features.kill('a')
    await expect.poll(() => app.toggles.isActive('a')).toBe(false)
    repository.before = async () => {}
    release()
    await app.toggles.refresh()
    expect(app.toggles.isActive('a')).toBe(false)
  })

  test('is not called ok while only its polls work', async () => {
    const repository = new Remote()
    const app = await ready({ repository, cache: { poll: 0.02 } })
    repository.before = async (call) => call === 'scanGrants' && Promise.reject(new Error('no such table'))
    await poll(app)
    await sleep(100)
    expect(health(app)).toMatchObject({
      state: 'away',
      error: { message: expect.stringContaining('no such table') },
    })
    repository.before = async () => {}
    await expect.poll(() => health(app).state).toBe('ok')
  })
})

test.each([
  ['fails', () => Promise.reject(new Error('down'))],
  ['hangs', () => new Promise(() => {})],
])('a write that is stored resolves and is seen, though the reload after it %s', async (_how, fault) => {
  const repository = new Remote()
  const { toggles, features } = await processOn(repository, { timeout: 0.3 })
  await features.add('a')
  repository.before = async (call) => call === 'scanFeatures' && fault()
  await features.enableFor(
    'a',
    Array.from({ length: 50_001 }, (_, id) => user(id)),
  )
  expect(toggles.isActive('a', { user_id: 50_000 })).toBe(true)
})

describe('after a failover that loses changes', () => {
  async function setUp() {
    const repository = new Remote()
    const app = await processOn(repository)
    for (const name of ['a', 'b']) await app.features.enable(name)
    const seen = await app.features.kill('a', { actor: 'ops' })
    return { repository, app, seen }
  }

  test('a process follows the store, and one error names them', async () => {
    const { repository, app } = await setUp()
    const late = await processOn(repository)
    await repository.failOver(2)
    for (const witness of [app, late]) {
      await poll(witness)
      await poll(witness)
      const lost = {
        revisions: [3],
        features: ['a'],
        message: expect.stringContaining('No longer killed: "a"'),
      }
      expect(witness.errors).toMatchObject([{ code: 'CHANGES_LOST', ...lost }])
      expect([witness.toggles.isActive('a'), health(witness)]).toMatchObject([
        true,
        { state: 'ok', lostChanges: lost },
      ])
    }
    expect(app.errors[0].message).toContain('kill of "a" by "ops"')
  })

  test('it is noticed when the store has gone further meanwhile', async () => {
    const { repository, app } = await setUp()
    await repository.failOver(1)
    const other = await processOn(repository)
    for (const name of ['x', 'y', 'z']) await other.features.enable(name)
    await app.toggles.beforeRequest()
    expect(app.errors).toMatchObject([{ code: 'CHANGES_LOST', revisions: [2, 3], features: ['b', 'a'] }])
  })

  test('a reload in between does not make a process forget its own writes', async () => {
    const { repository, app } = await setUp()
    await (await processOn(repository)).features.enable('c')
    await poll(app)
    await repository.failOver(1)
    const other = await processOn(repository)
    for (const name of ['x', 'y']) await other.features.enable(name)
    await poll(app)
    expect(app.errors).toMatchObject([{ code: 'CHANGES_LOST', revisions: [2, 3, 4] }])
  })

  test('a write that rests on a lost revision is refused, also when its number has been given out again', async () => {
    const { repository, app, seen } = await setUp()
    await repository.failOver(2)
    const other = await processOn(repository)
    const stale = ({ features }) => features.update('a', { conditions: {} }, { ifRevision: seen.revision })
    await expect(stale(other)).rejects.toMatchObject({ code: 'REVISION_CONFLICT' })
    expect((await other.features.update('a', { conditions: { rollout: 5 } })).revision).toBe(seen.revision)
    for (const writer of [app, app, other])
      await expect(stale(writer)).rejects.toMatchObject({ code: 'REVISION_CONFLICT' })
    const { revision, conditions } = await app.features.get('a')
    expect(conditions).toEqual({ rollout: 5 })
    expect((await app.features.kill('a', { ifRevision: revision })).killed).toBe(true)
  })
})

describe('a store that has been replaced', () => {
  async function setUp() {
    const repository = new Remote()
    const app = await processOn(repository, { clock: () => Date.now() - 1000 })
    for (const name of ['a', 'b']) await app.features.enable(name)
    const old = repository.server
    repository.server = new MemoryFeatureRepository()
    const fresh = await processOn(repository)
    await fresh.features.add('a')
    expect(await poll(app)).toBe('STORE_LOST')
    return { repository, app, fresh, old }
  }

  test('takes no ordinary write from a process that holds the old state, and says what to do', async () => {
    const { app } = await setUp()
    await expect(app.features.enable('c')).rejects.toMatchObject({
      code: 'STORE_LOST',
      message: expect.stringMatching(/recover --restore.*recover --accept/),
    })
    expect(app.toggles.getActiveToggles()).toEqual(['a', 'b'])
  })

  test('takes a kill from it, after the old state', async () => {
    const { app, fresh } = await setUp()
    await app.features.kill('b')
    await poll(fresh)
    for (const { toggles } of [app, fresh]) expect(toggles.getActiveToggles()).toEqual(['a'])
  })

  test('still passes on a kill, which a restore keeps', async () => {
    const { app, fresh } = await setUp()
    await fresh.features.kill('a')
    expect([await poll(app), app.toggles.getActiveToggles()]).toEqual(['STORE_LOST', ['b']])
    await app.features.restore()
    expect([(await fresh.features.get('a')).killed, health(app).state]).toEqual([true, 'ok'])
  })

  test('is not read in full again until it changes', async () => {
    const { app, repository } = await setUp()
    const calls = []
    repository.before = async (call) => void calls.push(call)
    await app.features.enable('c').catch(() => {})
    expect(new Set(calls)).toEqual(new Set(['head']))
  })

  test('is followed again when the old one comes back, or all of it is imported', async () => {
    const { app, repository, old, fresh } = await setUp()
    const replacement = repository.server
    repository.server = old
    expect(await poll(app)).toBeUndefined()
    const exported = await app.features.export()
    repository.server = replacement
    await fresh.features.remove('a')
    await fresh.features.import(exported.slice(0, 1))
    expect(await poll(app)).toBe('STORE_LOST')
    await fresh.features.import(exported)
    expect([await poll(app), health(app).state]).toEqual([undefined, 'ok'])
  })

  test('can be accepted by the process that holds the old state, which is in the history for good', async () => {
    const { app } = await setUp()
    await app.features.accept({ reason: 'reset' })
    expect([app.toggles.getToggles(), health(app).state]).toEqual([new Map([['a', false]]), 'ok'])
    const [entry] = await app.features.history()
    expect(entry).toMatchObject({ name: STORE_ENTRY, action: 'accept', reason: 'reset' })
    await expect(app.features.revert(entry.revision)).rejects.toThrow(/cannot be undone/)
  })

  test('cannot be restored by a process that knows nothing else', async () => {
    await expect((await setUp()).fresh.features.restore()).rejects.toThrow(/nothing to restore/)
  })

  test('is not followed by a process that knew more than the one that restored it, which can restore the rest', async () => {
    const repository = new Remote()
    const [behind, ahead] = [await processOn(repository), await processOn(repository)]
    await behind.features.enable('a')
    await ahead.features.kill('a')
    repository.server = new MemoryFeatureRepository()
    await behind.features.add('a')
    expect([await poll(ahead), ahead.toggles.isActive('a')]).toEqual(['STORE_LOST', false])
    await ahead.features.restore()
    expect([await poll(behind), behind.toggles.isActive('a')]).toEqual([undefined, false])
  })

  test('is not followed for having been accepted or pruned long ago', async () => {
    const staging = await processOn(new MemoryFeatureRepository(), { clock: () => 0 })
    for (const name of ['x', 'y', 'z']) await staging.features.enable(name)
    await staging.features.accept()
    const { app, repository } = await setUp()
    repository.server = staging.features.repository
    expect(await poll(app)).toBe('STORE_LOST')
    await repository.server.journal.prune('9999')
    expect(await poll(app)).toBe('STORE_LOST')
  })
})

describe('after a wipe', () => {
  async function setUp() {
    const repository = new Remote()
    const app = await processOn(repository)
    const seen = await app.features.enable('a')
    const exported = await app.features.export()
    const backup = new Remote()
    backup.server = repository.server
    await backup.failOver(1)
    return { repository, app, seen, exported, backup: backup.server }
  }

  const lastError = ({ errors }) => errors.at(-1)
  const REVIVED = { code: 'CHANGES_LOST', message: expect.stringContaining('No longer killed: "a"') }

  test('an older export that undoes a kill is reported', async () => {
    const { repository, app, exported } = await setUp()
    await app.features.kill('a')
    repository.server = new MemoryFeatureRepository()
    await (await processOn(repository)).features.import(exported)
    await poll(app)
    expect(lastError(app)).toMatchObject(REVIVED)
  })

  test('a backup that lands on a restore from memory is followed, and both losses are reported', async () => {
    const { repository, app, backup } = await setUp()
    for (const name of ['b', 'c']) await app.features.enable(name)
    await app.features.kill('a')
    repository.server = new MemoryFeatureRepository()
    await app.features.enable('d')
    repository.server = backup
    expect(await poll(app)).toBeUndefined()
    expect(lastError(app)).toMatchObject({
      ...REVIVED,
      features: ['b', 'c', 'a', 'd'],
      revisions: [1, 2, 3, 4, 5],
    })
  })

  test('so is one whose history has not come back yet', async () => {
    const { repository, app } = await setUp()
    for (let step = 1; step <= 5; step++) await app.features.setRollout('a', step)
    await app.features.kill('a')
    const backup = new Remote()
    backup.server = repository.server
    await backup.failOver(6)
    await backup.server.journal.prune('9999')
    repository.server = new MemoryFeatureRepository()
    await app.features.restore()
    repository.server = backup.server
    await poll(app)
    expect(lastError(app)).toMatchObject({ ...REVIVED, revisions: expect.arrayContaining([7]) })
  })

  test('a backup that undoes a kill made meanwhile is followed, and reported', async () => {
    const { repository, app, backup } = await setUp()
    repository.server = new MemoryFeatureRepository()
    await repository.save({ name: 'a', killed: true })
    await poll(app)
    repository.server = backup
    await app.features.add('b')
    expect([app.toggles.isActive('a'), lastError(app)]).toMatchObject([true, REVIVED])
  })

  test('a restore keeps revisions: a current one passes, and a stale one does not', async () => {
    const { repository, app, seen } = await setUp()
    const { revision } = await app.features.update('a', { description: 'later' })
    repository.server = new MemoryFeatureRepository()
    await app.features.restore()
    await expect(app.features.disable('a', { ifRevision: seen.revision })).rejects.toMatchObject({
      code: 'REVISION_CONFLICT',
    })
    repository.server = new MemoryFeatureRepository()
    expect((await app.features.kill('a', { ifRevision: revision })).revision).toBeGreaterThan(revision)
  })
})

describe('after a freeze', () => {
  const freeze = (ms) => vi.setSystemTime(Date.now() + ms)

  async function setUp(options?) {
    useFakeTimers()
    const repository = new Remote()
    const ops = await processOn(repository.server)
    await ops.features.enable('a')
    return { repository, ops, app: await ready({ repository, ...options }) }
  }

  test('the first request waits for the store, and a warm one for nothing', async () => {
    const { ops, app } = await setUp()
    await vi.advanceTimersByTimeAsync(60_000)
    expect(app.toggles.beforeRequest()).toBeUndefined()
    await ops.features.kill('a')
    freeze(60_000)
    expect(health(app).state).toBe('away')
    await app.toggles.beforeRequest()
    expect([app.toggles.isActive('a'), app.toggles.beforeRequest(), health(app).state]).toEqual([
      false,
      undefined,
      'ok',
    ])
  })

  test.each([true, false])('a poll that was under way counts for nothing (cache: %s)', async (enabled) => {
    const { ops, app, repository } = await setUp({ cache: { enabled } })
    let release
    const head = await repository.server.journal.head()
    vi.spyOn(repository.server.journal, 'head').mockImplementationOnce(
      () => new Promise((resolve) => (release = () => resolve(head))),
    )
    await vi.advanceTimersByTimeAsync(2000)
    await ops.features.kill('a')
    freeze(60_000)
    await vi.advanceTimersByTimeAsync(500)
    release()
    await vi.advanceTimersByTimeAsync(0)
    await app.toggles.beforeRequest()
    expect(app.toggles.isActive('a')).toBe(false)
  })

  test('a store that was away is asked again, but one that hangs holds up no warm request', async () => {
    const { ops, app, repository } = await setUp()
    repository.before = () => new Promise(() => {})
    for (let second = 0; second < 20; second++) {
      await vi.advanceTimersByTimeAsync(1000)
      expect(app.toggles.beforeRequest()).toBeUndefined()
    }
    repository.before = async () => {}
    await ops.features.kill('a')
    freeze(60_000)
    await app.toggles.beforeRequest()
    expect(app.toggles.isActive('a')).toBe(false)
  })
})

test('a request that comes before ready() waits for the first load', async () => {
  const repository = new MemoryFeatureRepository()
  await repository.save({ name: 'a', enabled: true })
  const { toggles, logs } = open({ repository })
  await toggles.beforeRequest()
  expect([toggles.isActive('a'), logs]).toEqual([true, []])
})

test('a store of eight methods and version() is read in full only when it has changed', async () => {
  let version = 0
  const repository = Object.assign(new BespokeRepository(), { version: async () => version })
  const all = vi.spyOn(repository, 'all')
  const { toggles } = await processOn(repository)
  await toggles.beforeRequest()
  expect(all).toHaveBeenCalledOnce()
  await repository.save({ name: 'a', enabled: true })
  version++
  await toggles.beforeRequest()
  expect(toggles.isActive('a')).toBe(true)
})

test("on such a store, an own write that is acknowledged late does not hide another process's kill", async () => {
  let version = 0
  const repository = Object.assign(new BespokeRepository(), { version: async () => version })
  const { save } = repository
  const { toggles, features } = await processOn(repository)
  await features.enable('a')
  repository.save = async (feature) => {
    await save({ ...feature, killed: true })
    version++
    await toggles.beforeRequest()
  }
  await features.update('a', { description: 'slow' })
  await toggles.beforeRequest()
  expect(toggles.isActive('a')).toBe(false)
})

test('a version() that gives nothing is a fault, not a store that never changes', async () => {
  const app = await processOn(Object.assign(new BespokeRepository(), { version: async () => {} }))
  expect(health(app).error.message).toContain('version() must give a text or a number')
})

describe('usage counts', () => {
  test('are pruned by processes that each live for a moment', async () => {
    const repository = new MemoryFeatureRepository()
    for (const day of [0, 100]) {
      const { toggles } = await ready({ repository, toggles: { a: true }, clock: () => day * 86_400_000 })
      toggles.isActive('a')
      await toggles.close()
    }
    expect(await repository.analytics.usage(['a'], 0)).toMatchObject([{ hour: 2400 }])
  })

  test('can be read through a connection that cannot write', async () => {
    const repository = new MemoryFeatureRepository()
    const { toggles, codes } = await ready({ repository, toggles: { a: true } })
    toggles.isActive('a')
    await toggles.analytics.flush()
    repository.analytics.record = () => Promise.reject(new StoreError('STORE_READ_ONLY', 'read-only'))
    toggles.isActive('a')
    expect([await toggles.analytics.usage(), codes()]).toMatchObject([
      [{ name: 'a', on: 1 }],
      ['STORE_READ_ONLY'],
    ])
  })

  test('are stored when afterRequest() resolves, and a burst of requests shares a write', async () => {
    useFakeTimers()
    const repository = new MemoryFeatureRepository()
    const record = vi.spyOn(repository.analytics, 'record')
    const { toggles } = await ready({ repository, toggles: { a: true } })
    const waits = []
    for (let request = 0; request < 50; request++) {
      toggles.isActive('a')
      waits.push(toggles.afterRequest())
      await vi.advanceTimersByTimeAsync(10)
    }
    await vi.advanceTimersByTimeAsync(500)
    await Promise.all(waits)
    expect(record.mock.calls.map(([{ usage }]) => usage[0].count)).toEqual([1, 49])
  })
})
