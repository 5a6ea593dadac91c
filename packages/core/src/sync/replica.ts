import type { ChangeEvent } from '../runtime/events.js'
import { StoreError } from '../errors.js'
import type { CompiledFeature, CompileSettings } from '../features/compiled-feature.js'
import type { Change, CommitControl, FeatureJournal, JournalHead } from '../features/journal.js'
import { renamedFrom } from '../journal/changes.js'
import { cloneJson } from '../values/json.js'
import { coalesce } from '../runtime/coalesce.js'
import { StoreState } from './store-state.js'
import { Pacer } from '../runtime/pacer.js'
import { differences, readChanges, readState } from './read-store.js'
import type { Timers } from '../runtime/timers.js'

const READ_ATTEMPTS = 20
const MOST_NAMED_CHANGES = 1000

export interface ReplicaListener {
  changed(event: Omit<ChangeEvent, 'provider'>): void
  broken(feature: CompiledFeature): void
}

/** This process's copy of a store. It only ever moves from one whole state of that store to another. */
export class Replica {
  state: StoreState
  source: 'none' | 'snapshot' | 'store' = 'none'
  /** Reads the whole store, starting after the call, and swaps it in. */
  readonly reload = coalesce(() => (this.reloading = this.readAndSwap()))

  private reloading: Promise<void> | undefined
  /** What was applied during a reload, which must not undo it. */
  private overtaking: Change[] | undefined
  /** Callers who wait for a reload, and whose patience its progress renews. */
  private readonly waiting = new Set<CommitControl>()
  private invalidate: (name?: string) => void = () => {}

  constructor(
    private readonly journal: FeatureJournal,
    settings: CompileSettings,
    private readonly timers: Timers,
    private readonly listener: ReplicaListener,
  ) {
    this.state = new StoreState(settings)
  }

  onChange(invalidate: (name?: string) => void): void {
    this.invalidate = invalidate
  }

  /** Brings the copy at least up to the store's head, and returns that head. */
  async catchUp(control: CommitControl): Promise<JournalHead> {
    for (let reloads = 0; ; reloads++) {
      if (this.source === 'store') {
        // Taken before the head is read: a write of our own may move the copy past that head meanwhile.
        const from = this.state.position
        const head = await this.journal.head()
        const changes = await readChanges(this.journal, from, head, control)
        control.signal.throwIfAborted()
        if (changes) {
          this.apply(changes)
          return head
        }
      }
      if (reloads === READ_ATTEMPTS) throw tooBusy()
      await this.awaitReload(control, this.overtaking && this.reloading)
    }
  }

  async awaitReload(control: CommitControl, reload = this.reload()): Promise<void> {
    this.waiting.add(control)
    await reload.finally(() => this.waiting.delete(control))
  }

  /** Applies those of the changes that come next, all before anyone hears of one. */
  apply(changes: readonly Change[]): void {
    const applied: Change[] = []
    const broken: CompiledFeature[] = []
    for (const change of changes) {
      const { name, revision } = change.entry
      this.overtaking?.push(change)
      if (revision <= this.state.position.revision) continue
      const problem = this.state.features.get(name)?.problem
      if (!this.state.apply(change)) continue
      applied.push(change)
      this.invalidate(name)
      this.invalidate(renamedFrom(change.entry) ?? name)
      const compiled = this.state.features.get(name)
      if (compiled?.problem && compiled.problem !== problem) broken.push(compiled)
    }
    for (const compiled of broken) this.listener.broken(compiled)
    for (const { entry } of applied) {
      const { name, action, revision } = entry
      this.listener.changed({ name, action, revision, entry: cloneJson(entry) })
    }
  }

  /** Stands in for the store until that has been read. */
  useSnapshot(state: StoreState): void {
    this.state = state
    this.source = 'snapshot'
    this.invalidate()
  }

  private async readAndSwap(): Promise<void> {
    const overtaking: Change[] = (this.overtaking = [])
    try {
      const next = await this.timers.limit((control) => this.read(control), { background: true })
      const old = this.state
      const first = this.source === 'none'
      for (const change of overtaking) next.apply(change)
      if (next.position.revision === 0 && next.features.size === 0 && old.position.revision > 0) {
        throw new StoreError(
          'STORE_LOST',
          'The store has lost its data, so the last known state holds. Restore a backup, or make any write from this process to store that state again.',
        )
      }
      this.state = next
      this.source = 'store'
      this.overtaking = undefined
      this.invalidate()
      await this.announce(old, next, first)
    } finally {
      this.overtaking = undefined
    }
  }

  private async read(own: CommitControl): Promise<StoreState> {
    const progress = () => [own, ...this.waiting].forEach((control) => control.progress())
    for (let attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
      const state = await readState(this.journal, this.state, { signal: own.signal, progress })
      if (state) return state
    }
    throw tooBusy()
  }

  private async announce(old: StoreState, next: StoreState, first: boolean): Promise<void> {
    const { revision } = next.position
    const pacer = new Pacer()
    for (const [name, compiled] of next.features) {
      if (compiled.problem && compiled.problem !== old.features.get(name)?.problem)
        this.listener.broken(compiled)
      if (pacer.due()) await pacer.pause()
    }
    const names = first ? undefined : await differences(old, next, MOST_NAMED_CHANGES)
    for (const name of names ?? [undefined]) this.listener.changed({ name, action: 'reload', revision })
  }
}

function tooBusy(): StoreError {
  return new StoreError(
    'STORE_UNAVAILABLE',
    'The store kept changing while it was being read. It will be read again.',
  )
}
