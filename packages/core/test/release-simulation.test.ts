import { expect, test } from 'vitest'
import { logOdds } from '../src/releases/odds.ts'
import {
  BROKEN,
  BUSIER,
  falseRollbacks,
  FLUSH_DELAY,
  HARMLESS,
  requestsUntilCaught,
} from './release-simulation.ts'

test.each([
  [3, 0, 0.05, 773.004],
  [8, 27, 0.05, 189.526],
  [10, 90, 0.1, 0.087845],
])('the odds of %i failures against %i, at a share of %f, are %f', (on, off, share, odds) => {
  expect(Math.exp(logOdds(on, off, share)) / odds).toBeCloseTo(1, 5)
})

test.each(Object.keys(HARMLESS))('at most one harmless release in a hundred is rolled back: %s', (name) => {
  expect(falseRollbacks({ ...HARMLESS[name], hold: 50, users: 20_000 }, 100)).toBeLessThanOrEqual(0.01)
})

test('a feature that only causes three times the requests is seldom rolled back', () => {
  expect(falseRollbacks({ ...BUSIER, hold: 50, users: 20_000 }, 50)).toBeLessThanOrEqual(0.05)
})

test('at 10%, errors that go from 1% to 5% are caught within a median of 3,000 requests', () => {
  expect(requestsUntilCaught(BROKEN['1% to 5%'], 100).median).toBeLessThanOrEqual(3000 + FLUSH_DELAY)
})

test('at 10%, errors that go from 1% to 50% are caught within 250 requests in nine runs of ten', () => {
  expect(requestsUntilCaught(BROKEN['1% to 50%'], 100).nineInTen).toBeLessThanOrEqual(250 + FLUSH_DELAY)
})

test.each(['1% to 50%, late', '1% to 50%, late, 300 users'])(
  'a long healthy start does not hide a fault: %s',
  (name) => {
    expect(requestsUntilCaught(BROKEN[name], 9).median).toBeLessThan(1500)
  },
)
