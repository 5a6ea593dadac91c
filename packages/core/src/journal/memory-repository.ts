import type { AnalyticsStore } from '../features/analytics-store.js'
import { MemoryAnalytics } from './memory-analytics.js'
import type { EntitySet } from '../context/entity-set.js'
import type { Entity } from '../context/entity.js'
import type { Feature } from '../features/feature.js'
import type { Change, FeatureJournal, JournalHead } from '../features/journal.js'
import type { NoteStore } from '../features/notes.js'
import type { Grant } from '../features/repository.js'
import { cloneJson } from '../values/json.js'
import { applyGrants } from './apply-grants.js'
import { mayCommit, pagesOf } from './changes.js'
import { JournaledRepository } from './journaled-repository.js'
import { MemoryLog } from './memory-log.js'
import { MemoryNotes } from './memory-notes.js'

const PAGE = 1000

class MemoryJournal extends MemoryLog implements FeatureJournal {
  private readonly grants = new Map<string, EntitySet>()

  constructor(private readonly features: Map<string, Feature>) {
    super()
  }

  async commit(base: JournalHead, changes: readonly Change[]): Promise<boolean> {
    if (!mayCommit(this.current, base, changes)) return false
    for (const change of changes) {
      const { before, after } = change.entry
      if (before && before.name !== after?.name) this.features.delete(before.name)
      if (after) this.features.set(after.name, cloneJson(after))
      applyGrants(this.grants, change)
    }
    this.append(changes)
    return true
  }

  async *scanFeatures(): AsyncIterable<Feature[]> {
    for (const page of pagesOf(this.features.values(), PAGE)) yield cloneJson(page)
  }

  async *scanGrants(name?: string): AsyncIterable<Grant[]> {
    const names = name === undefined ? [...this.grants.keys()] : [name]
    yield* pagesOf(this.grantsOf(names), PAGE)
  }

  async heldGrants(name: string, entities: readonly Entity[]): Promise<Entity[]> {
    return entities.filter(({ type, id }) => this.grants.get(name)?.has(type, id))
  }

  private *grantsOf(names: string[]): Iterable<Grant> {
    for (const feature of names)
      for (const entity of this.grants.get(feature) ?? []) yield { feature, entity }
  }
}

/** The default store: complete, and gone when the process ends. */
export class MemoryFeatureRepository extends JournaledRepository {
  private readonly features = new Map<string, Feature>()
  readonly journal: FeatureJournal = new MemoryJournal(this.features)
  readonly analytics: AnalyticsStore = new MemoryAnalytics()
  readonly notes: NoteStore = new MemoryNotes()

  async findByName(name: string): Promise<Feature | undefined> {
    return cloneJson(this.features.get(name))
  }

  describe(): string {
    return 'memory'
  }
}
