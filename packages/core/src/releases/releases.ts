import { asStoreError, ConfigurationError } from '../errors.js'
import type { Feature } from '../features/feature.js'
import type { ReleaseProgress } from '../features/release.js'
import type { Sides } from '../features/sides.js'
import type { FeatureStore } from '../sync/feature-store.js'
import type { ReleasePlan } from '../write/release-plan.js'
import type { Released } from '../write/release.js'
import type { Writer } from '../write/writer.js'
import { EvidenceNote } from './evidence-note.js'
import type { StageOutcomes } from './outcomes.js'
import { progressOf } from './progress.js'
import { isWatched, Watch } from './watch.js'

const SOON_MS = 1000

/** The releases of one store, in this process. Without one that is scheduled or running, it does nothing. */
export class Releases {
  private readonly store: FeatureStore
  /** By the release's id, which a rename leaves alone. */
  private readonly watches = new Map<string, Watch>()
  /** The latest release of each feature that has had one. */
  private readonly known = new Map<string, string>()
  private readonly tidying = new Set<Promise<unknown>>()
  private soon: Promise<unknown> | undefined
  private soonAt = -Infinity
  private closed = false

  constructor(private readonly writer: Writer) {
    this.store = writer.store
  }

  /** After a change of that feature, or of any. */
  changed(name: string | undefined): void {
    const { repository, replica } = this.store
    if (this.closed || repository.readOnly || repository.inTransaction) return
    const { features } = replica.state
    if (name !== undefined && !this.known.has(name) && !features.get(name)?.feature.release) return
    const names = name === undefined ? features.keys() : [...this.known.keys(), name]
    const released = new Map<string, Released>()
    for (const one of names) {
      const feature = features.get(one)?.feature
      if (typeof feature?.release?.id === 'string') released.set(feature.release.id, feature as Released)
    }
    for (const [id, watch] of this.watches) {
      const feature = released.get(id)
      if (feature && watch.continuesWith(feature)) watch.follow(feature)
      else watch.stop()
    }
    // After a reload, a release may be missing only because the store has lost it for now.
    if (name !== undefined) for (const id of this.known.values()) if (!released.has(id)) this.dropNote(id)
    this.known.clear()
    for (const [id, feature] of released) {
      this.known.set(feature.name, id)
      if (isWatched(feature.release) && !this.watches.has(id)) this.watch(feature)
    }
  }

  /** Undefined when the stage is over, and where this process may not write. */
  outcomesOf({ release, stage }: Sides): StageOutcomes | undefined {
    const outcomes = this.watches.get(release)?.outcomes
    return outcomes?.stage.id === stage ? outcomes : undefined
  }

  async assertReady({ guard, minUsers }: ReleasePlan): Promise<void> {
    const { notes, readOnly } = this.store.repository
    if (notes) await this.store.read(() => notes.read('release'))
    else if (!readOnly && (guard || minUsers > 0)) {
      throw new ConfigurationError(
        'INVALID_CONFIGURATION',
        'This store cannot keep the outcomes of requests, because it has no "notes". To ramp up by the clock alone, pass guard: false, and no minUsers.',
      )
    }
  }

  async progress(feature: Feature): Promise<ReleaseProgress | undefined> {
    const { release } = feature
    if (!release) return undefined
    const watch = this.watches.get(release.id)
    const note = new EvidenceNote(this.store, release.id, false)
    const problem = await note.read().then(
      () => undefined,
      (error: unknown) => asStoreError(error).message,
    )
    const clock = watch && watch.note.evidence?.stage === note.evidence?.stage ? watch.note : note
    const { evidence } = problem && watch ? watch.note : note
    return progressOf(feature, release, { evidence, secondsLeft: clock.secondsLeft(release), problem })
  }

  /** Before the process is frozen. Requests share one visit a second. Never rejects. */
  reportSoon(): Promise<unknown> | undefined {
    if (this.watches.size === 0) return undefined
    const wait = Math.max(0, this.soonAt + SOON_MS - performance.now())
    return (this.soon ??= new Promise((resolve) => setTimeout(resolve, wait)).then(() => {
      this.soon = undefined
      this.soonAt = performance.now()
      return this.visit((watch) => watch.isDue() || watch.hasNews)
    }))
  }

  async close(): Promise<void> {
    await this.visit((watch) => watch.hasNews)
    this.closed = true
    for (const watch of this.watches.values()) watch.stop()
    await Promise.all(this.tidying)
  }

  private watch(feature: Released): void {
    const { id } = feature.release
    // One that is paused and resumed has a new watch, which the old one's late end must not take along.
    const watch: Watch = new Watch(
      this.writer,
      feature,
      () => this.watches.get(id) === watch && this.watches.delete(id),
    )
    this.watches.set(id, watch)
  }

  private visit(wanted: (watch: Watch) => boolean): Promise<unknown> {
    const visits = Promise.all([...this.watches.values()].filter(wanted).map((watch) => watch.visit()))
    // Someone is waiting, so this keeps the process alive, which the visits themselves do not.
    return this.store.timers.limit(() => visits).catch(() => {})
  }

  /** Evidence goes with its release. Every process tries, so one that fails need not try again. */
  private dropNote(id: string): void {
    const note = new EvidenceNote(this.store, id, false)
    const dropping = note
      .read()
      .then((version) => version !== '' && note.write(undefined, version))
      .catch(() => {})
      .finally(() => this.tidying.delete(dropping))
    this.tidying.add(dropping)
  }
}
