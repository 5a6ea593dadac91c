import { Batch } from './batch.js'

/** One request's answer for one released feature, until it is known how the request ends. */
export class Exposure {
  readonly since = performance.now()
  isOpen = true

  constructor(
    readonly outcomes: StageOutcomes,
    readonly unit: string | undefined,
    readonly on: boolean,
    /** The scope's earlier ones. */
    readonly next: Exposure | undefined,
  ) {}
}

/** Gathers how this process's requests end, during one stage of one release. */
export class StageOutcomes {
  batch: Batch
  /** Those whose end someone has promised to report, oldest first. */
  private readonly running = new Set<Exposure>()

  constructor(
    readonly stage: { id: string; percentage: number },
    private readonly slow: number,
  ) {
    this.batch = new Batch(stage)
  }

  expect(exposure: Exposure): void {
    this.running.add(exposure)
  }

  /** @param failed undefined when the client has left, which is a failure only if it had waited too long */
  end(exposure: Exposure, failed: boolean | undefined, now: number): void {
    if (!exposure.isOpen) return
    exposure.isOpen = false
    this.running.delete(exposure)
    const slow = now - exposure.since > this.slow
    this.batch.add(exposure.unit, exposure.on, slow || failed)
  }

  /** A request that never ends is slow. */
  endOverdue(): void {
    const now = performance.now()
    for (const exposure of this.running) {
      if (now - exposure.since <= this.slow) return
      this.end(exposure, true, now)
    }
  }

  take(): Batch | undefined {
    const { batch } = this
    if (batch.isEmpty) return undefined
    this.batch = new Batch(this.stage)
    return batch
  }
}
