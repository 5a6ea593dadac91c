import { EntitySet } from '../context/entity-set.js'
import { CompiledFeature } from '../features/compiled-feature.js'
import type { CompileSettings } from '../features/compiled-rules.js'
import type { Feature } from '../features/feature.js'
import type { Change, JournalEntry } from '../features/journal.js'
import type { Grant } from '../features/repository.js'
import { fromStored } from '../features/stored-form.js'
import { applyGrants } from '../journal/apply-grants.js'
import { renamedFrom } from '../journal/changes.js'

/** A place in a journal. */
export type Position = Pick<JournalEntry, 'revision' | 'id'>

/** One store's features and grants, compiled, as of one revision. */
export class StoreState {
  position: Position = { revision: 0, id: '' }
  /** The oldest entry that the journal had, by which the store is known again. */
  origin: Position | undefined = undefined
  readonly features = new Map<string, CompiledFeature>()
  readonly grants = new Map<string, EntitySet>()
  /** Only the features that require others, that are running experiments, and that have dates: all are few. */
  readonly requires = new Map<string, readonly string[]>()
  readonly experiments = new Map<string, CompiledFeature>()
  readonly edges = new Map<string, readonly number[]>()

  constructor(readonly settings: CompileSettings) {}

  /** While loading. A feature sees only the grants that had begun to arrive when it was `put`. */
  addGrant({ feature, entity }: Grant): void {
    let held = this.grants.get(feature)
    if (!held) this.grants.set(feature, (held = new EntitySet()))
    held.add(entity)
  }

  /** `previous` lends its compiled rules, if they have not changed. */
  put(stored: Feature, previous: CompiledFeature | undefined): CompiledFeature {
    const { name } = stored
    const compiled = new CompiledFeature(fromStored(stored), this.grants.get(name), this.settings, previous)
    this.features.set(name, compiled)
    if (compiled.rules.requires.length > 0) this.requires.set(name, compiled.rules.requires)
    else this.requires.delete(name)
    if (compiled.run) this.experiments.set(name, compiled)
    else this.experiments.delete(name)
    if (compiled.rules.edges.length > 0 && compiled.feature.enabled && !compiled.feature.killed)
      this.edges.set(name, compiled.rules.edges)
    else this.edges.delete(name)
    return compiled
  }

  /** Applies the change if it is the very next one, and says whether it was. */
  apply(change: Change): boolean {
    const { revision, id, parent, name, after } = change.entry
    if (revision !== this.position.revision + 1 || parent !== this.position.id) return false
    applyGrants(this.grants, change)
    const gone = after ? renamedFrom(change.entry) : name
    if (gone !== undefined)
      for (const index of [this.features, this.requires, this.experiments, this.edges]) index.delete(gone)
    if (after) this.put(after, this.features.get(name))
    this.position = { revision, id }
    this.origin ??= this.position
    return true
  }
}
