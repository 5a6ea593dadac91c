import type { Timers } from '../runtime/timers.js'
import type { StoreState } from './store-state.js'

/** Looking again this often follows a clock that jumps, and a process that was frozen. */
const LONGEST_WAIT_MS = 10_000

/** Says when a date opens or closes a feature's window. Checks need none of this, but listeners do. */
export class Windows {
  private until: number | undefined
  private wakeAt = Infinity
  private stop: (() => void) | undefined

  constructor(
    private readonly state: () => StoreState,
    private readonly clock: () => number,
    private readonly timers: Timers,
    private readonly passed: (name: string) => void,
  ) {}

  /** After a change to that feature, or to any. */
  changed(name: string | undefined): void {
    const { edges } = this.state()
    if (name === undefined ? edges.size === 0 : !edges.has(name)) return
    // A burst of changes shares one look.
    this.until ??= this.clock()
    this.wake(0)
  }

  private wake(ms: number): void {
    const at = performance.now() + ms
    if (at >= this.wakeAt) return
    this.stop?.()
    this.wakeAt = at
    this.stop = this.timers.later(ms, () => this.look())
  }

  private look(): void {
    const [from, now] = [this.until as number, this.clock()]
    const passed: string[] = []
    let next = Infinity
    for (const [name, edges] of this.state().edges) {
      if (edges.some((edge) => edge > from && edge <= now)) passed.push(name)
      for (const edge of edges) if (edge > now && edge < next) next = edge
    }
    this.wakeAt = Infinity
    this.until = next === Infinity ? undefined : now
    if (next !== Infinity) this.wake(Math.min(next - now, LONGEST_WAIT_MS))
    passed.forEach((name) => this.passed(name))
  }
}
