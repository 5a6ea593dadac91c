import { createHmac } from 'node:crypto'
import { MemoryFeatureRepository } from '@togglery/core'
import { repositoryProvider } from '@togglery/core/store'
import { describe, expect, test, vi } from 'vitest'
import { BespokeRepository, ready, user } from './support.js'

const DAY = 86_400_000
const AB = [
  { name: 'a', weight: 1 },
  { name: 'b', weight: 1 },
]

async function timed(options = {}) {
  const time = { now: Date.UTC(2025, 0, 1, 12, 30) }
  const repository = new MemoryFeatureRepository()
  const join = () => ready({ repository, clock: () => time.now, ...options })
  return { time, repository, join, ...(await join()) }
}

describe('usage', () => {
  test('every kind of check counts once, by result, variant and hour; explain and listings do not', async () => {
    const { toggles, features, time } = await timed()
    await features.enable('a', { user_ids: [1] })
    await features.update('a', { variants: [AB[0]] })
    const scope = toggles.scope({ context: { user_id: 1 } })
    for (const checker of [toggles, toggles, scope, scope]) checker.isActive('a')
    toggles.explain('a')
    toggles.getToggles()
    toggles.preview('a', {}).isActive('a')
    await toggles.analytics.flush()
    time.now += 3_600_000
    await features.update('a', { description: 'a change keeps the counts' })
    scope.variant('a')
    await scope.isActiveAsync('a')
    features.isEnabled('a')
    expect(await toggles.analytics.usage()).toEqual([
      {
        ...{ name: 'a', on: 4, off: 3, unknown: 0, variants: [{ name: 'a', count: 1 }] },
        hours: [
          { at: '2025-01-01T12:00:00.000Z', on: 2, off: 2, unknown: 0 },
          { at: '2025-01-01T13:00:00.000Z', on: 2, off: 1, unknown: 0 },
        ],
      },
    ])
  })

  test('counts are flushed on close and by the timer', async () => {
    const { toggles, join, repository } = await timed({ toggles: { a: true }, analytics: { flush: 0.01 } })
    const total = async () => (await repository.analytics.usage(['a'], 0))[0]?.count
    toggles.isActive('a')
    await expect.poll(total).toBe(1)
    const other = (await join()).toggles
    other.isActive('a')
    await other.close()
    expect(await total()).toBe(2)
  })

  test('counts survive an outage, and a batch whose reply was lost is not counted twice', async () => {
    const { toggles, repository } = await timed({ toggles: { a: true } })
    const record = repository.analytics.record.bind(repository.analytics)
    const failing = vi
      .spyOn(repository.analytics, 'record')
      .mockImplementation((batch) => record(batch).then(() => Promise.reject(new Error('cut'))))
    for (let round = 0; round < 3; round++) {
      toggles.isActive('a')
      await expect(toggles.analytics.flush()).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
    }
    failing.mockRestore()
    expect(await toggles.analytics.usage(['a'])).toMatchObject([{ on: 3 }])
  })

  test('made-up names are bounded, also through an outage, and what is dropped is counted', async () => {
    const { toggles, repository } = await timed({ toggles: { real: true } })
    const failing = vi.spyOn(repository.analytics, 'record').mockRejectedValue(new Error('down'))
    for (let round = 0; round < 10; round++) {
      for (let index = 0; index < 3000; index++) toggles.isActive(`made-up-${round}-${index}`)
      toggles.isActive('x'.repeat(1000))
      toggles.isActive('real')
      await toggles.analytics.flush().catch(() => {})
    }
    failing.mockRestore()
    const usage = await toggles.analytics.usage()
    expect(usage.length).toBeLessThanOrEqual(6001)
    expect(usage.length - 1 + toggles.analytics.dropped.checks).toBe(30_010)
    expect(usage.at(-1)).toMatchObject({ name: 'real', on: 10 })
  })

  test('a local name that no store can hold is dropped, and holds up nothing', async () => {
    const name = 'x'.repeat(300)
    const { toggles } = await timed({ toggles: { [name]: true, a: true } })
    for (const checked of [name, 'a']) toggles.isActive(checked)
    expect([await toggles.analytics.usage(), toggles.analytics.dropped.checks]).toMatchObject([
      [{ name: 'a' }],
      1,
    ])
  })

  test('counts older than the retention go', async () => {
    const { toggles, time } = await timed({ toggles: { a: true }, analytics: { retention: 10 } })
    toggles.isActive('a')
    await toggles.analytics.flush()
    time.now += 11 * DAY
    toggles.isActive('a')
    expect(await toggles.analytics.usage(['a'], { days: 100 })).toMatchObject([{ on: 1 }])
  })

  test('analytics: false writes nothing, and a store without room says so', async () => {
    const { toggles, repository } = await timed({ analytics: false })
    toggles.isActive('a')
    await toggles.close()
    expect(await repository.analytics.spans()).toEqual([])
    const { analytics } = (await ready({ repository: new BespokeRepository() })).toggles
    expect([toggles.analytics.enabled, analytics.enabled]).toEqual([false, false])
    await expect(analytics.stale()).rejects.toThrow(/no "analytics" interface/)
  })
})

describe('the units of an experiment', () => {
  async function recorded(options) {
    const made = await timed({ analytics: { retention: 10 }, ...options })
    const { toggles, features, time, repository } = made
    const start = async (name, store = features) => {
      const { runs } = await store.create(name, { enabled: true, variants: AB, goal: 'buy' })
      toggles.variant(name, { user_id: 1 })
      await toggles.analytics.flush()
      return runs[0].id
    }
    const keptAfter = async (days) => {
      time.now += days * DAY
      toggles.isActive('anything')
      await toggles.analytics.flush()
      return (await repository.analytics.runs()).map(({ run }) => run)
    }
    return { ...made, start, keptAfter }
  }

  test('stay while it runs, and for the retention after its end or removal', async () => {
    const { features, start, keptAfter, repository } = await recorded()
    const [running, ended, removed] = [await start('running'), await start('ended'), await start('removed')]
    await features.remove('removed')
    expect(await keptAfter(9)).toEqual([running, ended, removed])
    await features.update('ended', { goal: null })
    expect(await keptAfter(2)).toEqual([running, ended])
    expect(await repository.analytics.tally(removed)).toEqual([])
    expect(await keptAfter(9)).toEqual([running])
  })

  test('stay while it runs in another store of the chain', async () => {
    const other = new MemoryFeatureRepository()
    const { toggles, start, keptAfter } = await recorded({
      drivers: { other: (_options, container) => repositoryProvider(container, other) },
      providers: [{ driver: 'repository' }, { driver: 'other' }],
    })
    const run = await start('elsewhere', toggles.featuresIn('other'))
    expect(await keptAfter(11)).toEqual([run])
  })

  test('give no verdict, and promise none, once the run has ended short of its sample size', async () => {
    const { toggles, features, start } = await recorded()
    await start('button')
    await features.update('button', { goal: 'sign up' })
    expect(await toggles.analytics.experiment('button')).toMatchObject([
      { outcome: 'collecting' },
      { outcome: 'unfinished', verdict: expect.stringContaining('the run has ended') },
    ])
  })
})

test('stale toggles are found by kind, and those in real use are not', async () => {
  const { toggles, features, time } = await timed()
  for (const name of ['never', 'forgotten', 'done', 'lately done', 'young', 'segment', 'split'])
    await features.enable(name)
  await features.add('dark')
  await features.update('split', { variants: AB })
  await features.enable('mixed', { user_ids: [1], requires: ['segment'] })
  for (let day = 0; day <= 40; day++) {
    for (let user_id = 0; user_id < 10; user_id++)
      for (const name of ['done', 'lately done', 'dark', 'mixed', 'typo', 'split'])
        toggles.variant(name, { user_id })
    if (day < 5) toggles.isActive('forgotten')
    if (day > 35) toggles.isActive('young')
    await features.update('lately done', { enabled: day !== 20 })
    await toggles.analytics.flush()
    time.now += DAY
  }
  expect((await toggles.analytics.stale()).map(({ name, kind, reason }) => [name, kind, reason])).toEqual([
    ['dark', 'always_off', 'off for everyone since 2025-01-01'],
    ['done', 'always_on', 'on for everyone since 2025-01-01'],
    ['forgotten', 'not_checked', 'not checked since 2025-01-05'],
    ['never', 'never_checked', 'never checked'],
    ['typo', 'undefined', 'checked, but defined nowhere, since 2025-01-01'],
  ])
  expect((await toggles.analytics.stale({ days: 10 })).map(({ name }) => name)).toContain('lately done')
})

test('Prometheus counters only rise, keep names as text, and give made-up names no series', async () => {
  const { toggles } = await timed({ toggles: { 'say "hi" \\': true } })
  for (let round = 0; round < 2; round++) {
    toggles.isActive('say "hi" \\')
    toggles.isActive(`made-up-${round}`)
    await toggles.analytics.flush()
  }
  expect(toggles.analytics.prometheus().split('\n')).toEqual(
    expect.arrayContaining([
      '# TYPE togglery_checks_total counter',
      'togglery_checks_total{feature="say \\"hi\\" \\\\",result="on"} 2',
      'togglery_checks_total{result="unknown"} 2',
      'togglery_store_staleness_seconds{provider="repository"} 0',
      'togglery_store_errors_total{provider="repository"} 0',
    ]),
  )
})

describe('experiments', () => {
  async function experiment(options) {
    const opened = await timed(options)
    await opened.features.enable('x')
    await opened.features.update('x', { variants: AB, goal: 'buy' })
    const totals = async () =>
      (await opened.toggles.analytics.experiment('x')).map(({ variants }) =>
        ['units', 'conversions'].map((field) => variants.reduce((sum, variant) => sum + variant[field], 0)),
      )
    return { ...opened, totals }
  }

  test('a unit is exposed once and converts once, and only after its exposure', async () => {
    const { toggles, totals } = await experiment()
    for (const user_id of [1, '1', 2]) toggles.variant('x', { user_id })
    for (const user_id of [1, 1n, 3, 4]) toggles.track('buy', { user_id })
    toggles.variant('x', { user_id: 3 })
    toggles.track('another goal', { user_id: 2 })
    toggles.isActive('x', { user_id: 5 })
    toggles.explain('x', { user_id: 6 })
    toggles.variant('x')
    expect(await totals()).toEqual([[3, 1]])
  })

  test('a conversion counts when it reaches the store before the exposure of another process', async () => {
    const { toggles, totals, join, time } = await experiment()
    const other = (await join()).toggles
    toggles.variant('x', { user_id: 1 })
    other.track('buy', { user_id: 2 })
    time.now += 1
    other.scope({ context: { user_id: 1 } }).track('buy')
    toggles.variant('x', { user_id: 2 })
    await other.close()
    expect(await totals()).toEqual([[2, 1]])
  })

  test('overrides and grants get a variant, and stay out of the results', async () => {
    const { toggles, features, totals } = await experiment({
      providers: [{ driver: 'querystring' }, { driver: 'repository' }],
    })
    await features.enable('x', { any: [{ user_ids: [1] }, { requires: ['segment'] }] })
    expect(toggles.scope({ query: 'feature=segment', context: { user_id: 3 } }).variant('x')).toBeDefined()
    await features.enableFor('x', user(1))
    expect(toggles.variant('x', { user_id: 1 })).toBeDefined()
    expect(toggles.scope({ query: 'feature=x', context: { user_id: 2 } }).variant('x')).toBeDefined()
    expect(await totals()).toEqual([[0, 0]])
  })

  test('new weights start a new run and keep the old; a rename or a wider rollout does not', async () => {
    const { toggles, features, totals } = await experiment()
    toggles.variant('x', { user_id: 1 })
    await features.rename('x', 'y')
    await features.enable('y', { rollout: 100 })
    await features.rename('y', 'x')
    toggles.variant('x', { user_id: 2 })
    await features.update('x', { variants: [AB[0], { name: 'b', weight: 3 }] })
    toggles.variant('x', { user_id: 1 })
    toggles.track('buy', { user_id: 1 })
    expect(await totals()).toEqual([
      [1, 1],
      [2, 0],
    ])
  })

  test('the store gets a keyed hash, never the id', async () => {
    const { toggles, features, repository } = await experiment({ analytics: { secret: 'key' } })
    const record = vi.spyOn(repository.analytics, 'record')
    toggles.variant('x', { user_id: 'someone@example.com' })
    await toggles.analytics.flush()
    const [{ id }] = (await features.get('x')).runs
    expect(JSON.stringify(record.mock.calls)).not.toContain('someone')
    expect(record.mock.lastCall[0].units[0].unit).toBe(
      createHmac('sha256', 'key').update(`${id}:someone@example.com`).digest('hex').slice(0, 32),
    )
  })

  test('waiting units are bounded while nothing can be flushed', async () => {
    const { toggles, repository } = await experiment()
    vi.spyOn(repository.analytics, 'hashKey').mockRejectedValue(new Error('down'))
    for (let user_id = 0; user_id < 100_010; user_id++) toggles.track('buy', { user_id })
    expect(toggles.analytics.dropped.events).toBe(10)
  })
})
