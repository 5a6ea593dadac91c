import { isRecord } from '../values/json.js'

export interface Share {
  name: string
  weight: number
}

/**
 * Who has which variant, once the weights have changed. Each unit has a fixed place from 0 up to `total`, the sum of the
 * first weights. Each range is a variant's name, and the place at which that range ends.
 */
export interface Layout {
  total: number
  ranges: [variant: string, end: number][]
}

/** Each change can cut ranges in two. Beyond this many, they are laid out anew, which moves more users once. */
const MOST_RANGES = 2000

const sumOf = (shares: readonly Share[]) => shares.reduce((sum, { weight }) => sum + weight, 0)

/** One range for each variant, in their order. */
export function firstLayout(shares: readonly Share[], total = sumOf(shares)): Layout {
  const scale = total / sumOf(shares)
  let end = 0
  const ranges = shares
    .filter(({ weight }) => weight > 0)
    .map(({ name, weight }): Layout['ranges'][number] => [name, (end += weight) * scale])
  return { total, ranges: closed(ranges, total) }
}

/** Rounding must leave no place without a variant. */
function closed(ranges: Layout['ranges'], total: number): Layout['ranges'] {
  return ranges.map(([name, end], index) => [name, index === ranges.length - 1 ? total : end])
}

/** How much of the places has the same variant in both. */
function overlap(a: Layout, b: Layout): number {
  let [sum, start, other] = [0, 0, 0]
  for (const [name, end] of a.ranges) {
    for (let range; start < end && (range = b.ranges[other]);) {
      const upTo = Math.min(end, range[1])
      if (range[0] === name) sum += upTo - start
      if (upTo === range[1]) other++
      start = upTo
    }
  }
  return sum
}

/** The layout with those shares in which the fewest units move: only what a variant has too much changes hands. */
export function rebalanced(layout: Layout, shares: readonly Share[]): Layout {
  const { total } = layout
  const sum = sumOf(shares)
  const slack = total * 1e-12
  // A split may list a variant twice.
  const owed = new Map<string, number>()
  for (const { name, weight } of shares) owed.set(name, (owed.get(name) ?? 0) + (weight * total) / sum)
  const pieces: { name?: string; end: number }[] = []
  let start = 0
  for (const [name, end] of layout.ranges) {
    const due = owed.get(name) ?? 0
    const kept = due >= end - start - slack ? end : start + due
    if (due > slack) pieces.push({ name, end: kept })
    if (due <= slack || kept < end) pieces.push({ end })
    owed.set(name, Math.max(0, due - (end - start)))
    start = end
  }
  const takers = [...owed].filter(([, due]) => due > slack)
  const ranges: Layout['ranges'] = []
  const give = (name: string, end: number) => {
    if (ranges.at(-1)?.[0] === name) ranges.pop()
    ranges.push([name, (start = end)])
  }
  start = 0
  for (const { name, end } of pieces) {
    if (name !== undefined) give(name, end)
    for (let taker; end - start > slack && (taker = takers[0]);) {
      const upTo = taker[1] >= end - start - slack ? end : start + taker[1]
      if ((taker[1] -= upTo - start) <= slack) takers.shift()
      give(taker[0], upTo)
    }
  }
  const [plain, cut] = [firstLayout(shares, total), { total, ranges: closed(ranges, total) }]
  // The plain one is what a release without layouts would serve, so it is taken where it moves no one more.
  return ranges.length > MOST_RANGES || overlap(layout, plain) >= overlap(layout, cut) - slack ? plain : cut
}

/** What is in force. A stored layout is out of date when someone has changed the weights behind Togglery's back. */
export function layoutOf(shares: readonly Share[], stored: Layout | undefined): Layout {
  return stored ? rebalanced(stored, shares) : firstLayout(shares)
}

export function isLayout(value: unknown): value is Layout {
  if (!isRecord(value) || !Array.isArray(value.ranges) || Object.keys(value).length !== 2) return false
  const { total, ranges } = value
  let start = 0
  const rises = (range: unknown) =>
    Array.isArray(range) &&
    typeof range[0] === 'string' &&
    typeof range[1] === 'number' &&
    start < (start = range[1])
  const fits = Number.isInteger(total) && (total as number) > 0 && (total as number) < 2 ** 31
  return fits && ranges.length <= MOST_RANGES && ranges.every(rises) && start === total
}
