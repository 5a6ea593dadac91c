// What all processes together have seen of a release. It is one note in the store, of bounded size and without ids.
import type { Outcomes } from '../features/release.js'
import { noOutcomes, type Batch } from './batch.js'
import { addUser } from './user-count.js'

export interface BothSides {
  on: Outcomes
  off: Outcomes
}

/** A part of a stage. The test is run from the start of each, so that a good hour cannot hide a bad minute. */
export interface Window extends BothSides {
  /** How many windows the stage had opened before it. */
  index: number
  /** The buckets of the users whose latest failure is in it. */
  failing: number[]
}

export interface Evidence extends BothSides {
  format: 1
  /** The stage that the fields down to `verdict` are about, and when it was first seen, by the store's clock. */
  stage: string
  since: number
  users: number[]
  unplaced: number
  left: Batch['left']
  /** The requests with the feature that have failed since one was last reported to succeed. */
  failedInARow: number
  windows: Window[]
  /** Why it has to be rolled back. It stays, so that any process can finish what another has found. */
  verdict: string | null
  /** For the plot: the whole release, in stretches of `width` milliseconds. */
  series: (BothSides & { at: number; percentage: number })[]
  width: number
  /** The last ones, since a batch is sent again when its outcome is unknown. */
  batches: string[]
}

const FAILING_PER_WINDOW = 8
const MOST_WINDOWS = 16
const MOST_FAILING = 5000
const MOST_POINTS = 120
const MOST_BATCHES = 256

export const noSides = (): BothSides => ({ on: noOutcomes(), off: noOutcomes() })

export function addSides(sum: BothSides, more: BothSides): void {
  for (const side of ['on', 'off'] as const) {
    sum[side].requests += more[side].requests
    sum[side].failed += more[side].failed
  }
}

/** Each stage starts anew. Only the plot goes on. */
export function beginStage(stage: string, since: number, earlier?: Evidence): Evidence {
  const { series = [], width = 1000 } = earlier ?? {}
  const windows = [{ index: 0, failing: [], ...noSides() }]
  return {
    format: 1,
    stage,
    since,
    ...noSides(),
    users: [],
    unplaced: 0,
    left: { on: 0, off: 0 },
    failedInARow: 0,
    windows,
    verdict: null,
    series,
    width,
    batches: [],
  }
}

/** Joins the two neighbours that are smallest beside what came after them, which leaves recent windows short. */
function joinTwo(windows: Window[]): void {
  const sizes = windows.map(({ failing }) => failing.length)
  const sum = (from: number, to?: number) => sizes.slice(from, to).reduce((all, size) => all + size, 0)
  const costs = sizes.slice(2).map((_, at) => sum(at, at + 2) / (1 + sum(at + 2)))
  const at = costs.indexOf(Math.min(...costs))
  const [older, [newer]] = [windows[at] as Window, windows.splice(at + 1, 1) as [Window]]
  older.failing.push(...newer.failing)
  addSides(older, newer)
}

/** Where a window starts hangs on the number of failing users alone, never on their sides: that keeps each test fair. */
function addToWindows(windows: Window[], batch: Batch): void {
  const last = windows.at(-1) as Window
  if (last.failing.length >= FAILING_PER_WINDOW)
    windows.push({ index: last.index + 1, failing: [], ...noSides() })
  const open = windows.at(-1) as Window
  addSides(open, batch)
  if (batch.failing.size === 0) return
  for (const window of windows) window.failing = window.failing.filter((bucket) => !batch.failing.has(bucket))
  open.failing.push(...batch.failing)
  while (windows.reduce((sum, { failing }) => sum + failing.length, 0) > MOST_FAILING) windows.shift()
  while (windows.length > MOST_WINDOWS) joinTwo(windows)
}

function addPoint({ series, width }: Evidence, point: Evidence['series'][number]): void {
  const last = series.at(-1)
  if (last?.percentage === point.percentage && point.at < last.at + width) addSides(last, point)
  else series.push(point)
}

function addToSeries(evidence: Evidence, batch: Batch, at: number): void {
  const point = { at, percentage: batch.stage.percentage, ...noSides() }
  addSides(point, batch)
  addPoint(evidence, point)
  if (evidence.series.length <= MOST_POINTS) return
  evidence.width *= 2
  for (const old of evidence.series.splice(0)) addPoint(evidence, old)
  evidence.series = evidence.series.slice(-MOST_POINTS)
}

export function addBatch(evidence: Evidence, batch: Batch, now: number): void {
  if (evidence.batches.includes(batch.id)) return
  evidence.batches = [...evidence.batches, batch.id].slice(-MOST_BATCHES)
  evidence.unplaced += batch.unplaced
  evidence.left.on += batch.left.on
  evidence.left.off += batch.left.off
  if (batch.on.requests + batch.off.requests === 0) return
  for (const slot of batch.users) addUser(evidence.users, slot)
  evidence.failedInARow = batch.on.failed < batch.on.requests ? 0 : evidence.failedInARow + batch.on.failed
  addSides(evidence, batch)
  addToWindows(evidence.windows, batch)
  addToSeries(evidence, batch, now)
}
