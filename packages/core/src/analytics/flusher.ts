import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import { pagesOf } from '../journal/changes.js'
import type { FeatureStore } from '../sync/feature-store.js'
import { Pacer } from '../runtime/pacer.js'
import { randomId } from '../values/random-id.js'
import type { AnalyticsBatch, AnalyticsStore, UnitRecord } from '../features/analytics-store.js'
import type { ExperimentRecorder } from './experiment-recorder.js'
import type { UsageRecorder } from './usage-recorder.js'

const BATCH = 1000

/** Sends what has been recorded to the store, each thing exactly once. */
export class Flusher {
  /** A batch stays here, under its id, until the store has confirmed it. Meanwhile no new ones are made. */
  private readonly unsent: { batch: AnalyticsBatch; hashed: boolean }[] = []

  constructor(
    private readonly usage: UsageRecorder,
    private readonly experiments: ExperimentRecorder,
    private readonly secret: string | undefined,
  ) {}

  /** Resolves to whether there was anything to send. */
  async flush(store: FeatureStore, analytics: AnalyticsStore, background: boolean): Promise<boolean> {
    const call = <T>(work: () => Promise<T>) => store.read(work, background)
    let key: string | undefined
    const send = async () => {
      for (let next; (next = this.unsent[0]); this.unsent.shift()) {
        if (!next.hashed) {
          key ??= this.secret ?? (await call(() => analytics.hashKey(randomId() + randomId())))
          next.batch = { ...next.batch, units: await hashUnits(next.batch.units, key) }
          next.hashed = true
        }
        const { batch } = next
        await call(() => analytics.record(batch))
      }
    }
    const left = this.unsent.length
    await send()
    for (const usage of pagesOf(this.usage.take(), BATCH)) {
      this.unsent.push({ batch: { id: randomId(), usage, units: [] }, hashed: true })
    }
    for (const units of pagesOf(this.experiments.take(), BATCH)) {
      this.unsent.push({ batch: { id: randomId(), usage: [], units }, hashed: false })
    }
    const any = left + this.unsent.length > 0
    await send()
    return any
  }
}

/** The run is hashed along with the id, so that one person's rows cannot be linked across experiments. */
async function hashUnits(units: readonly UnitRecord[], key: string): Promise<UnitRecord[]> {
  const keyed = hmac.create(sha256, utf8ToBytes(key))
  const hashed = new Map<string, UnitRecord>()
  await new Pacer().each([units], (record) => {
    const unit = bytesToHex(
      keyed
        .clone()
        .update(utf8ToBytes(`${record.run}:${record.unit}`))
        .digest(),
    ).slice(0, 32)
    hashed.set(unit, { ...record, unit })
  })
  return [...hashed.values()]
}
