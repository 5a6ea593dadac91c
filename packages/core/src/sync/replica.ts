import type { ChangeEvent } from '../runtime/events.js'
import { StoreError } from '../errors.js'
import type { CompiledFeature } from '../features/compiled-feature.js'
import type { CompileSettings } from '../features/compiled-rules.js'
import { STORE_ENTRY } from '../features/journal.js'
import type { Change, CommitControl, FeatureJournal, JournalHead } from '../features/journal.js'
import { entryFromStored } from '../features/stored-form.js'
import { answered } from '../journal/answered.js'
import { renamedFrom } from '../journal/changes.js'
import { cloneJson } from '../values/json.js'
import { coalesce } from '../runtime/coalesce.js'
import { StoreState, type Position } from './store-state.js'
import { Pacer } from '../runtime/pacer.js'
import { Lineage, type Kinship, type Past } from './lineage.js'
import { lossOf, type Applied, type Loss } from './loss.js'
import { differences, readChanges, readState } from './read-store.js'
import type { Timers } from '../runtime/timers.js'

const READ_ATTEMPTS = 20
const MOST_NAMED_CHANGES = 1000
const REMEMBERED_CHANGES = 1000
const REMEMBERED_PASTS = 5

export interface ReplicaListener {
  changed(event: Omit<ChangeEvent, 'provider'>): void
  broken(feature: CompiledFeature): void
  lost(loss: Loss): void
}

/** This process's copy of a store. It only ever moves from one whole state of that store to another. */
export class Replica {
  state: StoreState
  source: 'none' | 'snapshot' | 'store' = 'none'
  /** While the store is empty or another one: where it stood when that was found. The copy holds meanwhile. */
  stranger: Position | undefined
  /** The changes that the store has last been found to have lost. */
  loss: Loss | undefined
  /** Reads the whole store, starting after the call, and swaps it in. */
  readonly reload = coalesce(() => (this.reloading = this.readAndSwap()))

  /** Oldest first. */
  private applied: Applied[] = []
  /** The histories before the present one. A backup may bring one back. */
  private pasts: Past[] = []
  /** Whether the copy has kills from a store that was not followed, which its position does not tell. */
  private tookKills = false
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
      const { stranger } = this
      if (stranger && stranger.id === (await answered(this.journal.head(), control)).id)
        throw storeLost(stranger)
      if (this.source === 'store' && !stranger) {
        // Taken before the head is read: a write of our own may move the copy past that head meanwhile.
        const from = this.state.position
        const head = await answered(this.journal.head(), control)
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
      const { name, revision, id, action, actor } = change.entry
      this.overtaking?.push(change)
      if (revision <= this.state.position.revision) continue
      const problem = this.state.features.get(name)?.problem
      if (!this.state.apply(change)) continue
      if (this.applied.push({ revision, id, name, action, actor }) > 2 * REMEMBERED_CHANGES)
        this.applied = this.applied.slice(-REMEMBERED_CHANGES)
      if (name === STORE_ENTRY) continue
      applied.push(change)
      this.invalidate(name)
      this.invalidate(renamedFrom(change.entry) ?? name)
      const compiled = this.state.features.get(name)
      if (compiled?.problem && compiled.problem !== problem) broken.push(compiled)
    }
    for (const compiled of broken) this.listener.broken(compiled)
    for (const { entry } of applied) {
      const { name, action, revision } = entry
      this.listener.changed({ name, action, revision, entry: entryFromStored(cloneJson(entry)) })
    }
  }

  /** Stands in for the store until that has been read. */
  useSnapshot(state: StoreState): void {
    this.state = state
    this.source = 'snapshot'
    this.invalidate()
    for (const compiled of state.features.values()) if (compiled.problem) this.listener.broken(compiled)
  }

  private async readAndSwap(): Promise<void> {
    const overtaking: Change[] = (this.overtaking = [])
    try {
      const { next, kin } = await this.timers.limit((control) => this.read(overtaking, control), {
        background: true,
      })
      const old = this.state
      const first = this.source === 'none'
      for (const change of overtaking) next.apply(change)
      if (kin.kind === 'other') {
        this.stranger = next.position
        this.takeKills(next)
        throw storeLost(next.position)
      }
      const loss =
        kin.loss ??
        (this.tookKills && next.position.id === old.position.id ? lossOf([], old, next) : undefined)
      if (kin.kind === 'new') this.pasts = this.allPasts().slice(-REMEMBERED_PASTS)
      this.remember(next, kin)
      this.tookKills = false
      this.stranger = undefined
      this.state = next
      this.source = 'store'
      this.overtaking = undefined
      this.invalidate()
      if (loss) this.listener.lost((this.loss = loss))
      await this.announce(old, next, first)
    } finally {
      this.overtaking = undefined
    }
  }

  private async read(overtaking: Change[], own: CommitControl): Promise<{ next: StoreState; kin: Kinship }> {
    const progress = () => [own, ...this.waiting].forEach((control) => control.progress())
    const control = { signal: own.signal, progress }
    for (let attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
      const next = await readState(this.journal, this.state, control)
      if (!next) continue
      for (const change of overtaking) next.apply(change)
      const { position } = this.state
      const kin = await new Lineage(this.journal, this.state, next, control).judge(this.allPasts())
      // If the copy has moved on meanwhile, the store joins up with it, and what was read is older.
      if (this.state.position === position) return { next, kin }
      for (const change of overtaking) next.apply(change)
      if (next.position.id === this.state.position.id) return { next, kin: { kind: 'same' } }
    }
    throw tooBusy()
  }

  /** Keeps the changes that the store still has, and notes where it stands as one more point to know it by. */
  private remember({ position }: StoreState, { kind, loss }: Kinship): void {
    const firstLost = loss?.error.revisions[0] ?? Infinity
    const before = Math.min(firstLost, position.revision + 1)
    this.applied =
      kind === 'same'
        ? this.applied.filter(({ revision }) => revision < before).slice(-REMEMBERED_CHANGES)
        : []
    if (position.revision > (this.applied.at(-1)?.revision ?? 0))
      this.applied.push({
        revision: position.revision,
        id: position.id,
        name: STORE_ENTRY,
        action: 'update',
        actor: null,
      })
  }

  private allPasts(): Past[] {
    const { origin, position } = this.state
    return [...this.pasts, { origin, position, applied: [...this.applied] }]
  }

  /** Nothing else of a store that is not followed counts, but a kill always does. */
  private takeKills(other: StoreState): void {
    for (const [name, { feature }] of other.features) {
      const held = this.state.features.get(name)
      if (feature.killed !== true || !held || held.feature.killed) continue
      this.tookKills = true
      this.state.put({ ...held.feature, killed: true }, held)
      this.invalidate(name)
      this.listener.changed({ name, action: 'reload', revision: this.state.position.revision })
    }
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

export function storeLost({ revision }: Position): StoreError {
  const what = revision === 0 ? 'has lost its data' : 'has been replaced by one that lacks its history'
  return new StoreError(
    'STORE_LOST',
    `The store ${what}, so the last known state holds. Store that state again, in the dashboard or with "togglery recover --restore" from a snapshot, or restore a backup. If the new store is meant, run "togglery recover --accept".`,
  )
}
