import { EntitySet } from '../context/entity-set.js'
import type { Entity } from '../context/entity.js'
import { ConflictError, FeatureNotFoundError } from '../errors.js'
import { featureRevision, pagesOf, renamedFrom, type Edit } from '../journal/changes.js'
import { assertSoundRequires, requiredNames, withDefaults } from '../rules/requires.js'
import type { FeatureState } from '../sync/feature-state.js'
import { Pacer } from '../sync/pacer.js'
import { sameJson } from '../values/json.js'
import { show, showList } from '../values/show.js'
import { didYouMean } from '../values/suggest.js'
import { CompiledFeature } from './compiled-feature.js'
import { completeFeature, type Feature } from './feature.js'
import type { CommitControl, FeatureJournal, JournalHead } from './journal.js'
import type { FeatureRepository } from './repository.js'
import { nextRuns } from './runs.js'

interface Source {
  repository: FeatureRepository
  journal: FeatureJournal
  /** This process's copy, at the same revision as the store unless someone has written since. */
  state: FeatureState
  control: CommitControl
}

/** One try at a write: reads the store as it stands at `base`, and gathers the edits to commit on top of that. */
export class Draft {
  readonly edits: Edit[] = []
  /** Whether the store turned out to differ from this process's copy. */
  drifted = false

  constructor(
    readonly source: Source,
    readonly base: JournalHead,
    readonly at: string,
  ) {}

  async find(name: string): Promise<Feature | null> {
    const stored = await this.source.repository.findByName(name)
    const feature = stored ? completeFeature(stored) : undefined
    this.drifted ||= !sameJson(feature, this.source.state.features.get(name)?.feature)
    return feature ?? null
  }

  notFound(name: string): FeatureNotFoundError {
    return new FeatureNotFoundError(
      name,
      `${didYouMean(name, this.source.state.features.keys())}Add or enable it first.`,
    )
  }

  async assertFree(name: string): Promise<void> {
    if (!(await this.find(name))) return
    throw new ConflictError(
      'FEATURE_EXISTS',
      `There is a feature ${show(name)} already. Rename or remove that one first.`,
    )
  }

  /** Those of the entities that hold a grant, or those that hold none. */
  async filterGrants(name: string, entities: Iterable<Entity>, holding: boolean): Promise<Entity[]> {
    const { journal, state, control } = this.source
    const found: Entity[] = []
    for (const page of pagesOf(entities, 1000)) {
      const held = new EntitySet(await journal.heldGrants(name, page))
      for (const entity of page) {
        const holds = held.has(entity.type, entity.id)
        this.drifted ||= holds !== (state.grants.get(name)?.has(entity.type, entity.id) ?? false)
        if (holds === holding) found.push(entity)
      }
      if (page.length === 1000) control.progress()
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

  dependantsOf(
    name: string,
    graph: ReadonlyMap<string, readonly string[]> = this.source.state.requires,
  ): string[] {
    return [...graph]
      .filter(([other, required]) => other !== name && required.includes(name))
      .map(([other]) => other)
  }

  /** Adds the edit unless it changes nothing. Returns the feature as it will be stored. */
  put(edit: Edit & { after: Feature }): Feature {
    const { before, granted = [], revoked = [] } = edit
    const { variants } = new CompiledFeature(edit.after, undefined, this.source.state.settings).rules
    const changed = { ...edit.after, runs: nextRuns(edit.after, variants, this.at) }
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

  /** Refuses edits that would leave a `requires` in a cycle, too long, or pointing at a name that has gone. */
  verify(): void {
    const { requires, settings } = this.source.state
    const gone: string[] = []
    const changed = new Map<string, string[]>()
    for (const { before, after } of this.edits) {
      if (before && (!after || renamedFrom({ before, after }) !== undefined)) gone.push(before.name)
      if (!after) continue
      const required = requiredNames(withDefaults(after.name, after.conditions, settings.defaultConditions))
      if (!sameJson(required, requires.get(after.name) ?? [])) changed.set(after.name, required)
    }
    if (gone.length + changed.size === 0) return
    const graph = new Map([...requires, ...changed])
    for (const name of gone) graph.delete(name)
    const stillRequired = new Set([...graph.values()].flat())
    const needed = gone.find((name) => stillRequired.has(name))
    if (needed !== undefined) {
      const dependants = showList(this.dependantsOf(needed, graph), ' and ')
      const fix = 'Take it out of their "requires", or out of defaultConditions, first.'
      throw new ConflictError(
        'FEATURE_IN_USE',
        `The feature ${show(needed)} is required by ${dependants}. ${fix}`,
      )
    }
    const requiring = [...changed].filter(([, required]) => required.length > 0).map(([name]) => name)
    assertSoundRequires(graph, requiring)
  }
}
