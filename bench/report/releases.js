import { figure } from './table.js'

const requests = (count) => (count === null ? 'over 100,000' : figure(count))
const caught = ({ median, nineInTen }) =>
  `median ${requests(median)} requests; nine in ten within ${requests(nineInTen)}`
const more = ({ median, low, high }) =>
  `${Math.round(median)} ns more (${Math.round(low)} to ${Math.round(high)})`

export function releaseRows({ releases: { harmless, busier, broken, flushDelay, rollback, cost } }) {
  const targets = {
    '1% to 5%': ({ median }) => [`median 3,000 + ${flushDelay}`, median <= 3000 + flushDelay],
    '1% to 50%': ({ nineInTen }) => [`nine in ten 250 + ${flushDelay}`, nineInTen <= 250 + flushDelay],
  }
  return [
    ...Object.entries(harmless).map(([name, share]) => [
      `False rollbacks: ${name}`,
      `${(100 * share).toFixed(1)}%`,
      '1%',
      share <= 0.01,
    ]),
    ['Rollbacks of a feature that triples the requests', `${(100 * busier).toFixed(1)}%`, ''],
    ...Object.entries(broken).map(([name, found]) => [
      `Errors go from ${name}`,
      caught(found) +
        (found.plain ? `. By the whole step alone: median ${requests(found.plain.median)}` : ''),
      ...(targets[name]?.(found) ?? ['']),
    ]),
    ...Object.entries(rollback).map(([kind, { median, worst }]) => [
      `From the evidence until it is off everywhere, on ${kind}`,
      `${figure(median)} ms; ${figure(worst)} ms in the worst of ten`,
      '3,000 ms',
      worst <= 3000,
    ]),
    [
      'A request that checks a released feature',
      `${more(cost.checked)}, on ${figure(cost.base)}`,
      '1,000 ns',
      cost.checked.median <= 1000,
    ],
    ['A request that checks another feature', more(cost.another), 'nothing', cost.another.low <= 0],
  ]
}
