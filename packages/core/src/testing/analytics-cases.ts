import assert from 'node:assert/strict'
import type { UnitRecord, UsageCount } from '../features/analytics-store.js'
import type { FeatureRepository } from '../features/repository.js'
import { randomId } from '../values/random-id.js'
import { AWKWARD, type Cases } from './case.js'

const HOUR = 490_000
const NOW = HOUR * 3_600_000

const analyticsOf = ({ analytics }: FeatureRepository) =>
  analytics ?? assert.fail('The repository has no analytics.')
const count = (fields: Partial<UsageCount>): UsageCount => ({
  name: 'a',
  hour: HOUR,
  result: 'on',
  variant: '',
  count: 1,
  ...fields,
})
const usage = (...counts: UsageCount[]) => ({ id: randomId(), usage: counts, units: [] })
const units = (...records: UnitRecord[]) => ({ id: randomId(), usage: [], units: records })
const unit = (run: string, index: number, fields: Partial<UnitRecord>): UnitRecord => ({
  ...{ run, unit: String(index).padStart(32, '0'), variant: null, exposedAt: null, convertedAt: null },
  ...fields,
})
const sameRows = (actual: object[], expected: object[]) => {
  const sorted = (rows: object[]) => rows.map((row) => JSON.stringify(Object.entries(row).sort())).sort()
  assert.deepEqual(sorted(actual), sorted(expected))
}

export const ANALYTICS_CASES: Cases = {
  async 'counts that arrive at once add up exactly, beyond 32 bits'({ repository }) {
    const analytics = analyticsOf(repository)
    const batch = () => [count({ count: 2 ** 30 }), count({ result: 'off' })]
    await Promise.all(
      Array.from({ length: 8 }, (_, index) =>
        analytics.record(usage(...(index % 2 ? batch() : batch().reverse()))),
      ),
    )
    sameRows(await analytics.usage(['a'], HOUR), [
      count({ count: 2 ** 33 }),
      count({ result: 'off', count: 8 }),
    ])
    assert.equal((await repository.journal?.head())?.revision ?? 0, 0)
  },

  async 'a batch that is sent twice counts once'({ repository }) {
    const analytics = analyticsOf(repository)
    const batch = usage(count({}))
    await Promise.all([analytics.record(batch), analytics.record(batch)])
    await analytics.record(batch)
    sameRows(await analytics.usage(['a'], 0), [count({})])
  },

  async 'counts are kept apart by exact name, variant and hour'({ repository }) {
    const analytics = analyticsOf(repository)
    const counts = AWKWARD.flatMap((text) => [
      count({ name: text, variant: text }),
      count({ name: 'x', variant: text, count: 2 }),
    ])
    await analytics.record(usage(...counts, count({ hour: HOUR - 1 })))
    sameRows(await analytics.usage([...AWKWARD, 'x'], HOUR), counts)
    sameRows(await analytics.usage(['A'], 0), [count({ name: 'A', variant: 'A' })])
    assert.deepEqual(await analytics.usage([], 0), [])
  },

  async 'spans outlive pruned counts, except those of unknown names'({ repository }) {
    const analytics = analyticsOf(repository)
    await analytics.record(
      usage(count({ hour: HOUR - 5 }), count({}), count({ name: 'typo', result: 'unknown', hour: HOUR - 5 })),
    )
    await analytics.record(usage(count({ hour: HOUR - 9 }), count({ result: 'off', hour: HOUR - 9 })))
    assert.equal((await analytics.spans()).length, 3)
    await analytics.prune(HOUR)
    sameRows(await analytics.usage(['a', 'typo'], 0), [count({})])
    sameRows(await analytics.spans(), [
      { name: 'a', result: 'on', variant: '', firstHour: HOUR - 9, lastHour: HOUR },
      { name: 'a', result: 'off', variant: '', firstHour: HOUR - 9, lastHour: HOUR - 9 },
    ])
  },

  async 'a unit converts once, and only after its exposure, in whatever order the records arrive'({
    repository,
  }) {
    const analytics = analyticsOf(repository)
    const story: [number, Partial<UnitRecord>][] = [
      [1, { variant: 'a', exposedAt: NOW }],
      [1, { convertedAt: NOW + 1 }],
      [1, { convertedAt: NOW + 2 }],
      [1, { variant: 'b', exposedAt: NOW + 9 }],
      [2, { convertedAt: NOW - 1 }],
      [2, { variant: 'a', exposedAt: NOW }],
      [3, { convertedAt: NOW }],
      [4, { convertedAt: NOW - 1 }],
      [4, { variant: 'A', exposedAt: NOW, convertedAt: NOW }],
    ]
    for (const order of [story, story.toReversed()]) {
      const run = randomId()
      for (const [index, fields] of order) await analytics.record(units(unit(run, index, fields)))
      sameRows(await analytics.tally(run), [
        { variant: 'a', units: 2, conversions: 1 },
        { variant: 'A', units: 1, conversions: 1 },
      ])
    }
  },

  async 'a run knows its latest exposure or conversion, in whatever order they arrive'({ repository }) {
    const analytics = analyticsOf(repository)
    const [first, second] = [randomId(), randomId()]
    const exposed = (run: string, exposedAt: number) => unit(run, 1, { variant: 'a', exposedAt })
    await analytics.record(
      units(exposed(first, NOW), unit(first, 2, { convertedAt: NOW + 5 }), exposed(second, NOW)),
    )
    await analytics.record(units(exposed(first, NOW + 1), exposed(second, NOW + 2)))
    sameRows(await analytics.runs(), [
      { run: first, lastAt: NOW + 5 },
      { run: second, lastAt: NOW + 2 },
    ])
  },

  async 'dropping a run leaves the others'({ repository }) {
    const analytics = analyticsOf(repository)
    const [gone, kept] = [randomId(), randomId()]
    const exposed = { variant: 'a', exposedAt: NOW }
    await analytics.record(
      units(...Array.from({ length: 1000 }, (_, index) => unit(index % 2 ? gone : kept, index, exposed))),
    )
    await analytics.dropRun(gone)
    assert.deepEqual(await analytics.tally(gone), [])
    sameRows(await analytics.tally(kept), [{ variant: 'a', units: 500, conversions: 0 }])
    sameRows(await analytics.runs(), [{ run: kept, lastAt: NOW }])
  },

  async 'all who propose a hash key get the same one'({ repository }) {
    const proposals = Array.from({ length: 5 }, () => randomId() + randomId())
    const keys = await Promise.all(proposals.map((key) => analyticsOf(repository).hashKey(key)))
    assert.equal(new Set(keys).size, 1)
    assert.ok(proposals.includes(keys[0] as string))
  },
}
