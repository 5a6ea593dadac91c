import type { Chain } from '../chain/chain.js'
import { nameProblem } from '../values/name.js'
import type { UsageCount } from '../features/analytics-store.js'

export const HOUR = 3_600_000

/** Rows that may wait for a store that is away: room for every feature of the largest store, on and off. */
const MOST_WAITING = 250_000
const MOST_WAITING_UNKNOWN = 5000

type Total = Omit<UsageCount, 'hour'>

/** Takes the counts off the routes, where checks leave them, and keeps them until the store has them. */
export class UsageRecorder {
  /** Since the process started. All unknown names share the empty name, so visitors cannot add series. */
  readonly totals = new Map<string, Total>()
  private waiting = new Map<string, UsageCount>()
  private waitingUnknown = 0
  private overflow = 0

  constructor(
    private readonly chain: Chain,
    private readonly clock: () => number,
  ) {}

  get dropped(): number {
    return this.overflow + this.chain.dropped
  }

  /** A count belongs to the hour in which it is collected, at most one flush after its check. */
  collect(forStore: boolean): void {
    const hour = Math.floor(this.clock() / HOUR)
    const add = (name: string, result: UsageCount['result'], variant: string, count: number) => {
      if (count === 0) return
      this.addTotal({ name: result === 'unknown' ? '' : name, result, variant, count })
      if (!forStore) return
      // A local key or a custom provider's variant can be what no store holds, and would block every later batch.
      if (nameProblem(name) ?? (variant && nameProblem(variant))) this.overflow += count
      else this.addWaiting({ name, hour, result, variant, count })
    }
    this.chain.drain(({ name, on, off, unknown, variants }) => {
      let plain = on
      for (let tally = variants; tally; tally = tally.next) {
        add(name, 'on', tally.name, tally.count)
        plain -= tally.count
      }
      add(name, 'on', '', plain)
      add(name, 'off', '', off - unknown)
      add(name, 'unknown', '', unknown)
    })
  }

  take(): UsageCount[] {
    const counts = [...this.waiting.values()]
    this.waiting = new Map()
    this.waitingUnknown = 0
    return counts
  }

  private addTotal(total: Total): void {
    const key = `${total.name}\n${total.result}\n${total.variant}`
    const known = this.totals.get(key)
    if (known) known.count += total.count
    else if (this.totals.size < MOST_WAITING) this.totals.set(key, total)
  }

  private addWaiting(usage: UsageCount): void {
    const key = `${usage.name}\n${usage.result}\n${usage.variant}\n${usage.hour}`
    const known = this.waiting.get(key)
    const unknown = usage.result === 'unknown'
    if (known) known.count += usage.count
    else if (this.waiting.size >= MOST_WAITING || (unknown && ++this.waitingUnknown > MOST_WAITING_UNKNOWN)) {
      this.overflow += usage.count
    } else this.waiting.set(key, usage)
  }
}
