import { expect, test } from 'vitest'
import { experimentResult } from '../src/analytics/experiment-result.js'
import { fixture, ready } from './support.js'

function resultOf(arms, sampleSize = null) {
  const variants = arms.map(([, , weight = 1], index) => ({ name: 'abcde'[index], weight }))
  const tallies = arms.map(([conversions, units], index) => ({
    variant: variants[index].name,
    units,
    conversions,
  }))
  return experimentResult({ variants, sampleSize, endedAt: null }, tallies)
}

/** mulberry32 */
function seeded(seed) {
  return () => {
    seed = (seed + 0x6d2b79f5) | 0
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1)
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61)
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32
  }
}

const near = (value) => (Array.isArray(value) ? value.map(near) : expect.closeTo(value, 4))

test.each(fixture('statistics.json').cases)(
  'the figures for $arms match those computed independently',
  async (expected) => {
    const { variants, sampleRatio } = await resultOf(expected.arms)
    expect(variants.map(({ rateInterval }) => rateInterval)).toEqual(near(expected.wilson))
    expect(variants.slice(1).map(({ pValue }) => pValue)).toEqual(near(expected.pValues))
    expect(variants.slice(1).map(({ liftInterval }) => liftInterval)).toEqual(near(expected.liftIntervals))
    expect(sampleRatio.pValue).toEqual(near(expected.sampleRatio))
  },
)

test.each([
  [
    [
      [100, 999],
      [300, 1000],
    ],
    'collecting',
    null,
  ],
  [
    [
      [100, 1000],
      [140, 1000],
    ],
    'winner',
    'b',
  ],
  [
    [
      [140, 1000],
      [100, 1000],
    ],
    'winner',
    'a',
  ],
  [
    [
      [100, 1000],
      [110, 1000],
    ],
    'no_difference',
    null,
  ],
  [
    [
      [100, 1000],
      [130, 1000],
    ],
    'winner',
    'b',
  ],
  [
    [
      [100, 1000],
      [130, 1000],
      [100, 1000],
    ],
    'no_difference',
    null,
  ],
  [
    [
      [100, 1000],
      [300, 1200],
    ],
    'mismatch',
    null,
  ],
  [
    [
      [100, 1000],
      [600, 3000, 3],
      [0, 0, 0],
    ],
    'winner',
    'b',
  ],
  [
    [
      [0, 1000],
      [0, 1000],
    ],
    'no_difference',
    null,
  ],
  [
    [
      [0, 0],
      [0, 0],
    ],
    'collecting',
    null,
  ],
])('%j gives %s', async (arms, outcome, winner) => {
  const result = await resultOf(arms)
  expect(result).toMatchObject({ outcome, winner })
  expect(JSON.parse(JSON.stringify(result))).toEqual(result)
})

test('1,000 A/A tests find about 5 % false winners', async () => {
  const { toggles, features } = await ready({ analytics: false })
  const variants = [
    { name: 'a', weight: 1, value: 0 },
    { name: 'b', weight: 1, value: 1 },
  ]
  await features.import(
    Array.from({ length: 1000 }, (_, index) => ({ name: `test ${index}`, enabled: true, variants })),
  )
  // The same users with the same habits meet every test, so only the assignment makes the difference.
  const random = seeded(8)
  const users = Array.from({ length: 1000 }, (_, index) => ({ user_id: `${index}`, buys: random() < 0.2 }))
  let winners = 0
  for (let index = 0; index < 1000; index++) {
    const name = `test ${index}`
    const arms = [
      [0, 0],
      [0, 0],
    ]
    for (const context of users) {
      const arm = arms[toggles.variant(name, context).value]
      arm[0] += Number(context.buys)
      arm[1]++
    }
    if ((await resultOf(arms, 400)).outcome === 'winner') winners++
  }
  expect(winners).toBeGreaterThan(30)
  expect(winners).toBeLessThan(70)
})

test('an A/B test recovers a planted lift of 30 %', async () => {
  const { toggles, features } = await ready()
  const variants = [
    { name: 'old', weight: 1, value: 0.2 },
    { name: 'new', weight: 1, value: 0.26 },
  ]
  await features.import([{ name: 'x', enabled: true, variants, goal: 'buy', sampleSize: 5000 }])
  const random = seeded(9)
  for (let user_id = 0; user_id < 12_000; user_id++) {
    if (random() < toggles.variant('x', { user_id }).value) toggles.track('buy', { user_id })
  }
  const [{ winner, variants: results, sampleRatio }] = await toggles.analytics.experiment('x')
  const [low, high] = results[1].liftInterval
  expect([winner, sampleRatio.mismatch, results[0].units + results[1].units]).toEqual(['new', false, 12_000])
  expect([low > 0.1, low < 0.3, high > 0.3, high < 0.5]).toEqual([true, true, true, true])
})
