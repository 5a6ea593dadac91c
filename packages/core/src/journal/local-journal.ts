import type { Entity } from '../context/entity.js'
import { StoreError } from '../errors.js'
import type { Feature } from '../features/feature.js'
import type { Change, CommitControl, FeatureJournal, JournalHead } from '../features/journal.js'
import type { FeatureRepository, Grant } from '../features/repository.js'
import { cloneJson } from '../values/json.js'
import { mayCommit, renamedFrom } from './changes.js'
import { unknownOutcome } from './commit.js'
import { MemoryLog } from './memory-log.js'

/**
 * Stands in for the journal of a store that has only the eight methods. It knows this process's writes alone,
 * and forgets them at exit. A change takes several calls there, so one that fails is taken back call by call.
 */
export class LocalJournal extends MemoryLog implements FeatureJournal {
  private running: { renames: boolean; signal: AbortSignal; end: Promise<void> } | undefined

  constructor(private readonly repository: FeatureRepository) {
    super()
  }

  /** In the middle of a rename a reader could find the grants under neither name. */
  override async head(): Promise<JournalHead> {
    const { running } = this
    if (running?.renames && !running.signal.aborted) {
      await Promise.race([
        running.end,
        new Promise((resolve) => running.signal.addEventListener('abort', resolve)),
      ])
    }
    return super.head()
  }

  async commit(base: JournalHead, changes: readonly Change[], control: CommitControl): Promise<boolean> {
    // Writes come one at a time, so this is one that its caller gave up on. It must not land after a later one.
    if (this.running)
      throw new StoreError('STORE_UNAVAILABLE', 'The store has still not answered an earlier write.')
    if (!mayCommit(this.current, base, changes)) return false
    const storing = this.storeAll(changes, control)
    const renames = changes.some(({ entry }) => renamedFrom(entry) !== undefined)
    this.running = { renames, signal: control.signal, end: storing.catch(() => {}) }
    await storing.finally(() => (this.running = undefined))
    return true
  }

  async *scanFeatures(): AsyncIterable<Feature[]> {
    yield cloneJson(await this.repository.all())
  }

  async *scanGrants(name?: string): AsyncIterable<Grant[]> {
    yield await this.grantsOf(name)
  }

  async heldGrants(name: string, entities: readonly Entity[]): Promise<Entity[]> {
    const held: Entity[] = []
    for (const entity of entities) if (await this.repository.isEnabledFor(name, entity)) held.push(entity)
    return held
  }

  private async grantsOf(name: string | undefined): Promise<Grant[]> {
    return (await this.repository.allGrants())
      .filter(({ feature }) => name === undefined || feature === name)
      .map(({ feature, entity: { type, id } }) => ({ feature, entity: { type, id: String(id) } }))
  }

  private async storeAll(changes: readonly Change[], control: CommitControl): Promise<void> {
    const undo: (() => Promise<void>)[] = []
    try {
      for (const [index, change] of changes.entries()) {
        await this.store(change, undo, control)
        control.sent?.(index + 1)
      }
    } catch (error) {
      // It ends at a step that fails: a rename's new name may go only once the old one is back.
      for (const step of undo.reverse()) await step().catch(() => Promise.reject(unknownOutcome(error)))
      throw error
    }
    this.append(changes)
  }

  private async store(change: Change, undo: (() => Promise<void>)[], control: CommitControl): Promise<void> {
    const { repository } = this
    const { name, before, after } = change.entry
    const step = async (forward: Promise<void>, back: () => Promise<void>) => {
      // Noted first: a call that fails may have taken effect all the same.
      undo.push(back)
      await forward
      control.progress()
    }
    const remove = (feature: Feature, grants: readonly Entity[]) =>
      step(repository.remove(feature.name), async () => {
        await repository.save(feature)
        for (const entity of grants) await repository.enableFor(feature.name, entity)
      })
    if (!after) return remove(before as Feature, change.revoked)

    const from = renamedFrom(change.entry)
    const moved = from === undefined ? [] : (await this.grantsOf(from)).map(({ entity }) => entity)
    // Saving the feature along with a grant could overwrite what another process has just stored.
    if (change.entry.action !== 'enableFor' && change.entry.action !== 'disableFor') {
      const back = () => (before && from === undefined ? repository.save(before) : repository.remove(name))
      await step(repository.save(cloneJson(after)), back)
    }
    for (const entity of [...moved, ...change.granted]) {
      await step(repository.enableFor(name, entity), () => repository.disableFor(name, entity))
    }
    for (const entity of change.revoked) {
      await step(repository.disableFor(name, entity), () => repository.enableFor(name, entity))
    }
    // Last, so that a crash in a rename leaves both names rather than neither.
    if (from !== undefined) await remove(before as Feature, moved)
  }
}
