import { StoreError } from '../errors.js'
import type { NoteStore } from '../features/notes.js'
import type { Release } from '../features/release.js'
import { MemoryNotes } from '../journal/memory-notes.js'
import type { FeatureStore } from '../sync/feature-store.js'
import type { Evidence } from './evidence.js'

function parse(text: string | undefined): Evidence | undefined {
  let evidence: { format?: unknown } | null | undefined
  try {
    evidence = text === undefined ? undefined : (JSON.parse(text) as typeof evidence)
  } catch {
    // The step then starts anew, which lets no one in sooner.
  }
  if (evidence?.format === undefined) return undefined
  if (evidence.format === 1) return evidence as Evidence
  throw new StoreError(
    'STORE_FORMAT',
    "A later version of Togglery keeps this release's evidence. Upgrade this process.",
  )
}

/** One release's note in the store, and its time. That is the store's, so that a machine with a wrong clock cuts no step short. */
export class EvidenceNote {
  /** As last read or written. */
  evidence: Evidence | undefined

  /** A store without notes has only releases that go by the clock. */
  private readonly notes: NoteStore
  private readonly key: string
  private storeAhead = 0
  private stage: { id: string; seenAt: number; clockAhead: number } | undefined

  constructor(
    private readonly store: FeatureStore,
    release: string,
    private readonly background: boolean,
  ) {
    this.notes = store.repository.notes ?? new MemoryNotes()
    this.key = `release:${release}`
  }

  /** Resolves to the version. */
  async read(): Promise<string> {
    const { value, version, now } = await this.store.read(() => this.notes.read(this.key), this.background)
    this.evidence = parse(value)
    this.storeAhead = now - Date.now()
    return version
  }

  async write(evidence: Evidence | undefined, version: string): Promise<boolean> {
    const value = evidence && JSON.stringify(evidence)
    const written = await this.store.read(() => this.notes.write(this.key, value, version), this.background)
    if (written) this.evidence = evidence
    return written
  }

  now(): number {
    return Date.now() + this.storeAhead
  }

  /** When this process first saw the stage that `secondsLeft` was last asked about. */
  get seenAt(): number {
    return (this.stage?.seenAt ?? Date.now()) + this.storeAhead
  }

  /** Until the start, or the end of the hold. The option `clock` counts by how far it has moved, not by where it stands. */
  secondsLeft({ state, startAt, stages, hold }: Release): number {
    const { clock } = this.store.services
    const left = (ms: number) => Math.max(0, ms / 1000)
    if (state === 'scheduled') return left(Date.parse(startAt ?? '') - clock() - this.storeAhead)
    const stage = stages.at(-1)
    if (state !== 'running' || !stage) return 0
    if (!this.store.repository.notes) return left(hold * 1000 - (clock() - Date.parse(stage.at)))
    const clockAhead = clock() - Date.now()
    if (this.stage?.id !== stage.id) this.stage = { id: stage.id, seenAt: Date.now(), clockAhead }
    if (this.evidence?.stage !== stage.id) return hold
    return left(hold * 1000 - (this.now() - this.evidence.since) - (clockAhead - this.stage.clockAhead))
  }
}
