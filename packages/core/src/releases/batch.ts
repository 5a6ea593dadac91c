import type { Outcomes } from '../features/release.js'
import { STEPS_PER_PERCENT } from '../rules/buckets.js'
import { finishHash, startHash, type HashState } from '../rules/murmur.js'
import { randomId } from '../values/random-id.js'
import { addUser, USER_SLOTS } from './user-count.js'

const BUCKETS = 100 * STEPS_PER_PERCENT
/** The first so many are as fair a sample as all. */
const MOST_FAILING = 1000

export const noOutcomes = (): Outcomes => ({ requests: 0, failed: 0 })

/** The buckets below this are on the on side. */
export const limitOf = (percentage: number) => Math.round(percentage * STEPS_PER_PERCENT)

/** What one process has seen of one stage, and has yet to report. Its size is bounded. */
export class Batch {
  readonly id = randomId().slice(0, 10)
  readonly on = noOutcomes()
  readonly off = noOutcomes()
  /** Requests without an id, which are on neither side. */
  unplaced = 0
  /** Requests whose client has hung up, which have no outcome. */
  readonly left = { on: 0, off: 0 }
  /** The buckets of the users who had a failure. */
  readonly failing = new Set<number>()
  /** Those who had the feature without one. */
  readonly users: number[] = []

  private readonly hash: HashState
  private readonly limit: number

  constructor(readonly stage: { id: string; percentage: number }) {
    // Not the rollout's own hash: another system's may have only a hundred buckets.
    this.hash = startHash(stage.id, 0)
    this.limit = limitOf(stage.percentage)
  }

  get isEmpty(): boolean {
    return this.on.requests + this.off.requests + this.unplaced + this.left.on + this.left.off === 0
  }

  add(unit: string | undefined, on: boolean, failed: boolean | undefined): void {
    if (unit === undefined) return void this.unplaced++
    if (failed === undefined) return void this.left[on ? 'on' : 'off']++
    const side = on ? this.on : this.off
    side.requests++
    if (!on && !failed) return
    const hash = finishHash(this.hash, unit) >>> 0
    if (!failed) return addUser(this.users, hash % USER_SLOTS)
    side.failed++
    const { limit } = this
    if (this.failing.size < MOST_FAILING)
      this.failing.add(on ? hash % limit : limit + (hash % (BUCKETS - limit)))
  }
}
