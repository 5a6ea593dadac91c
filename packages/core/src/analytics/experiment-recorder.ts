import { LIMITS } from '../limits.js'
import type { UnitRecord } from '../features/analytics-store.js'

/** Units that may wait for a flush, and exposed units that are remembered so as not to be sent again. */
const MOST_UNITS = 100_000

/** Exposures and conversions on their way to the store. Here `unit` is still the id itself. */
export class ExperimentRecorder {
  dropped = 0
  private waiting = new Map<string, UnitRecord>()
  /** By run, so that a unit's later checks join no strings. */
  private readonly exposedBefore = new Map<string, Set<string>>()
  private remembered = 0

  constructor(
    private readonly clock: () => number,
    /** Called when it is time to flush, ahead of the timer. */
    private readonly filling: () => void,
  ) {}

  exposed(run: string, unit: string, variant: string): void {
    if (this.exposedBefore.get(run)?.has(unit)) return
    const record = this.record(run, unit)
    if (!record) return
    // Forgetting is harmless: the store keeps a unit's first exposure whatever follows.
    if (++this.remembered % MOST_UNITS === 0) this.exposedBefore.clear()
    this.exposedBefore.set(run, (this.exposedBefore.get(run) ?? new Set<string>()).add(unit))
    if (record.exposedAt !== null) return
    record.variant = variant
    record.exposedAt = Math.floor(this.clock())
    // The store takes equal times for "after", and this conversion came first.
    if (record.convertedAt === record.exposedAt) record.convertedAt--
  }

  /** Recorded even without an exposure here: that may have happened in another process. */
  converted(run: string, unit: string): void {
    const record = this.record(run, unit)
    if (record) record.convertedAt = Math.floor(this.clock())
  }

  take(): UnitRecord[] {
    const records = [...this.waiting.values()]
    this.waiting = new Map()
    return records
  }

  private record(run: string, unit: string): UnitRecord | undefined {
    const key = run + unit
    let record = this.waiting.get(key)
    if (record) return record
    if (this.waiting.size >= MOST_UNITS || unit.length > 2 * LIMITS.nameLength) return void this.dropped++
    this.waiting.set(key, (record = { run, unit, variant: null, exposedAt: null, convertedAt: null }))
    if (this.waiting.size === MOST_UNITS / 10) this.filling()
    return record
  }
}
