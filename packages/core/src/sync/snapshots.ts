import type { SnapshotStorage } from '../runtime/settings.js'
import type { Reporter } from '../runtime/reporter.js'
import { messageOf, ToggleError } from '../errors.js'
import { coalesce } from '../runtime/coalesce.js'
import type { FeatureStore } from './feature-store.js'
import { parseSnapshot, snapshotLines, type Saved } from './snapshot-format.js'
import { Timers } from '../runtime/timers.js'

/** A write costs as much as the store is large, so a burst of changes shares one. */
const DELAY_MS = 1000

/** Keeps the last known state of every store for a cold start. */
export class Snapshots {
  /** Writes the snapshot now. */
  readonly save = coalesce(() => this.write())

  private readonly timers: Timers
  private reading: Promise<Map<string, Saved>> | undefined
  /** A snapshot of a later release is never overwritten. */
  private refusal: ToggleError | undefined
  private changes = 0
  private saved = 0
  private scheduled = false

  constructor(
    readonly storage: SnapshotStorage,
    private readonly stores: () => readonly FeatureStore[],
    timeout: number,
    private readonly reporter: Reporter,
  ) {
    this.timers = new Timers(timeout)
  }

  /** What the snapshot holds for that store. Each is handed out once, so that memory does not hold it twice. */
  async take(store: FeatureStore): Promise<Saved | undefined> {
    const states = await (this.reading ??= this.read(store))
    const saved = states.get(store.name)
    states.delete(store.name)
    return saved
  }

  changed(): void {
    this.changes++
    if (this.scheduled) return
    this.scheduled = true
    this.timers.later(DELAY_MS, () => {
      this.scheduled = false
      void this.saveChanges()
    })
  }

  /** Writes the snapshot if it is behind, and only reports a failure. */
  async saveChanges(): Promise<void> {
    if (this.saved === this.changes || this.refusal) return
    await this.save().catch((error: ToggleError) => this.reporter.error(error))
  }

  async close(): Promise<void> {
    await this.saveChanges()
    this.timers.close()
  }

  private async read(store: FeatureStore): Promise<Map<string, Saved>> {
    try {
      const text = await this.timers.limit(() => this.storage.read())
      if (text !== undefined) return await parseSnapshot(text, store.replica.state.settings)
    } catch (error) {
      const message = `The snapshot is ignored: ${error instanceof SyntaxError ? 'it is damaged' : messageOf(error)}.`
      if (error instanceof ToggleError && error.code === 'STORE_FORMAT')
        this.refusal = new ToggleError(error.code, message)
      this.reporter.warnOnce(message)
    }
    return new Map()
  }

  private async write(): Promise<void> {
    if (this.refusal) throw this.refusal
    // A store that this process has not started keeps what the snapshot had for it.
    const unstarted = await this.reading
    const states = new Map<string, Saved>()
    for (const store of this.stores()) {
      const { state, source } = store.replica
      const saved =
        source === 'none' ? unstarted?.get(store.name) : { state, syncedAt: store.status().syncedAt }
      if (saved) states.set(store.name, saved)
    }
    const { changes } = this
    const lines = snapshotLines(states)
    try {
      await this.timers.limit(({ progress }) => {
        async function* pieces() {
          for (const line of lines) {
            progress()
            yield line
          }
        }
        return this.storage.write(pieces())
      })
      this.saved = changes
    } catch (cause) {
      throw new ToggleError('SNAPSHOT_FAILED', `The snapshot could not be written: ${messageOf(cause)}`, {
        cause,
      })
    }
  }
}
