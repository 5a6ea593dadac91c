import { EntitySet } from '../context/entity-set.js'
import type { Entity } from '../context/entity.js'
import { ConflictError, FeatureNotFoundError } from '../errors.js'
import { answered } from '../journal/answered.js'
import { featureRevision, pagesOf, type Edit } from '../journal/changes.js'
import { requiredNames, withDefaults } from '../rules/requires.js'
import type { Loss } from '../sync/loss.js'
import type { StoreState } from '../sync/store-state.js'
import { Pacer } from '../runtime/pacer.js'
import { cloneJson, sameJson } from '../values/json.js'
import { show } from '../values/show.js'
import { didYouMean } from '../values/suggest.js'
import { afterEdit } from '../features/by-hand.js'
import { compileRules } from '../features/compiled-rules.js'
import type { Feature } from '../features/feature.js'
import type { CommitControl, FeatureJournal, JournalHead } from '../features/journal.js'
import type { FeatureRepository } from '../features/repository.js'
import { stayingPut } from '../features/stay-put.js'
import { fromStored } from '../features/stored-form.js'
import { assertServable, validateRules } from '../rules/ordered.js'
import { nextRuns } from '../features/runs.js'

interface Source {
  repository: FeatureRepository
  journal: FeatureJournal
  /** This process's copy, at the same revision as the store unless someone has written since. */
  state: StoreState
  control: CommitControl
  loss: Loss | undefined
}

/** Only where the edit touches them: a feature that is broken there can still be killed. */
export function assertStillServable(before: Feature | null | undefined, after: Feature): void {
  if (after.rules === undefined && after.offVariant === undefined) return
  if (
    (['variants', 'rules', 'offVariant'] as const).every((field) => sameJson(before?.[field], after[field]))
  )
    return
  assertServable({ ...after, rules: validateRules(after.rules ?? []) })
}

/** One try at a write: reads the store as it stands at `base`, and gathers the edits to commit on top of that. */
export class Draft {
  readonly edits: Edit[] = []
  /** Set by a plan that is refused, but whose edits are still to be committed. */
  commitsRefusal = false
  private featureDrifted = false
  private grantsDrifted = false
  private graph: Map<string, string[]> | undefined

  constructor(
    readonly source: Source,
    readonly base: JournalHead,
    readonly at: string,
  ) {}

  /** Whether part of the write was in the store already, behind this process's back, so that no edit shows it here. */
  get leavesCopyBehind(): boolean {
    return this.grantsDrifted || (this.featureDrifted && this.edits.length === 0)
  }

  async find(name: string): Promise<Feature | null> {
    const stored = await answered(this.source.repository.findByName(name), this.source.control)
    const feature = stored ? fromStored(cloneJson(stored)) : undefined
    this.featureDrifted ||= !sameJson(feature, this.source.state.features.get(name)?.feature)
    return feature ?? null
  }

  notFound(name: string): FeatureNotFoundError {
    return new FeatureNotFoundError(
      name,
      `${didYouMean(name, this.source.state.features.keys())}Add or enable it first.`,
    )
  }

  taken(name: string): ConflictError {
    return new ConflictError(
      'FEATURE_EXISTS',
      `There is a feature ${show(name)} already. Rename or remove that one first.`,
    )
  }

  async assertFree(name: string): Promise<void> {
    if (await this.find(name)) throw this.taken(name)
  }

  /** Those of the entities that hold a grant, or those that hold none. */
  async filterGrants(name: string, entities: Iterable<Entity>, holding: boolean): Promise<Entity[]> {
    const { repository, journal, state, control } = this.source
    const found: Entity[] = []
    // Without a journal each entity is a call of its own.
    const size = repository.journal ? 1000 : 5
    for (const page of pagesOf(entities, size)) {
      const held = new EntitySet(await journal.heldGrants(name, page))
      for (const entity of page) {
        const holds = held.has(entity.type, entity.id)
        this.grantsDrifted ||= holds !== (state.grants.get(name)?.has(entity.type, entity.id) ?? false)
        if (holds === holding) found.push(entity)
      }
      control.progress()
    }
    return found
  }

  async grantsOf(name: string): Promise<Entity[]> {
    const grants = new EntitySet()
    await new Pacer(this.source.control).each(this.source.journal.scanGrants(name), ({ entity }) =>
      grants.add(entity),
    )
    return [...grants]
  }

  /** What each feature requires. Without a journal the copy may be old, so the store itself is read. */
  async requires(): Promise<ReadonlyMap<string, readonly string[]>> {
    const { repository, state, control } = this.source
    if (repository.journal) return state.requires
    return (this.graph ??= new Map(
      (await answered(repository.all(), control)).map((feature) => [
        feature.name,
        this.requiredBy(fromStored(feature)),
      ]),
    ))
  }

  requiredBy({ name, conditions, rules }: Feature): string[] {
    return requiredNames(withDefaults(name, conditions, this.source.state.settings.defaultConditions), rules)
  }

  /**
   * Adds the edit unless it changes nothing. Returns the feature as it will be stored.
   *
   * @param exact `after` is a state that a feature has had, with the variants that its users had then
   */
  put({ ofRelease, ...edit }: Edit & { after: Feature; ofRelease?: boolean }, exact = false): Feature {
    const { before, granted = [], revoked = [] } = edit
    if (!ofRelease) edit.after = afterEdit(before, edit.after, edit.action === 'disable')
    const { settings } = this.source.state
    assertStillServable(before, edit.after)
    const placed = exact ? edit.after : stayingPut(before, edit.after, settings, edit.action === 'import')
    const changed = { ...placed, runs: nextRuns(placed, compileRules(placed, settings).variants, this.at) }
    if (before && sameJson(before, changed) && granted.length + revoked.length === 0) return before
    const after = {
      ...changed,
      revision: featureRevision(this.base.revision + this.edits.length + 1, before),
      createdAt: before ? changed.createdAt : (changed.createdAt ?? this.at),
      // A feature that is moved in keeps its dates.
      updatedAt: !before && edit.action === 'import' ? (changed.updatedAt ?? this.at) : this.at,
    }
    this.edits.push({ ...edit, after })
    return after
  }
}
