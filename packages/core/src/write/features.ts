import type { ToggleName } from '../features/names.js'
import { contextFor, type ToggleContext } from '../context/context.js'
import type { Entity, EntityLike } from '../context/entity.js'
import type { FeatureStore } from '../sync/feature-store.js'
import { Pacer } from '../runtime/pacer.js'
import { isEmptyList, type Conditions } from '../rules/conditions.js'
import { rolloutsOf, withPercentage } from '../rules/rollouts.js'
import { validateConditions } from '../rules/validate.js'
import { cloneJson } from '../values/json.js'
import { assertName, byName, nameProblem } from '../values/name.js'
import { show } from '../values/show.js'
import { fromStored } from '../features/stored-form.js'
import type { Draft } from './draft.js'
import { Editor } from './editor.js'
import { remove, replace } from './edits.js'
import { patched, type Feature, type FeaturePatch, type LoadedFeature } from '../features/feature.js'
import { readHistory, type HistoryOptions } from '../journal/history.js'
import {
  boolean,
  callback,
  checkEntities,
  checkFields,
  checkPatch,
  wholeNumber,
  WRITE_FIELDS,
  type WriteOptions,
} from './input.js'
import type { JournalEntry } from '../features/journal.js'
import type { FeatureRepository } from '../features/repository.js'
import { paused, SET_BY_HAND } from '../features/by-hand.js'
import type { ReleaseOptions, ReleaseProgress } from '../features/release.js'
import { abort, advance, pause, resume, start } from './release.js'
import { doubtsAbout, releasePlan, type ReleasePlan } from './release-plan.js'
import { revert } from './revert.js'
import { assertAllUnchanged, checkImport, exportFeatures, planImport, revisions } from './transfer.js'
import type { ExportedFeature, ImportChange, ImportedFeature, OnProgress } from './transfer.js'
import type { Writer } from './writer.js'

export interface ImportOptions extends Omit<WriteOptions, 'ifRevision'> {
  /** Also removes the features that are not listed, and the grants missing from a feature that lists grants. */
  prune?: boolean
  /** Checks everything and gives the changes, but writes nothing. */
  dryRun?: boolean
  /**
   * An `ifRevision` for each of these features, imported or not. If one of them has changed since, the import fails
   * with `REVISION_CONFLICT`. For a feature that did not exist, give the store's revision.
   */
  ifRevisions?: Readonly<Record<string, number>>
  /** Hears how far it has come. The count starts again if another write overtakes this one. */
  onProgress?: OnProgress
}

/** The API or scope that a `Features` belongs to. */
interface Asker {
  /** What this store alone says. */
  check(name: string, context?: ToggleContext): boolean
  /** The same for that context alone, without counting as use. */
  peek(name: string, context: ToggleContext): boolean
  written(): void
  releases: {
    /** Rejects unless the store can keep what such a release needs. */
    assertReady(plan: ReleasePlan): Promise<void>
    progress(feature: Feature): Promise<ReleaseProgress | undefined>
  }
}

const NO_GRANTS = new Set<Entity>()
const HISTORY_FIELDS = { before: wholeNumber(1), limit: wholeNumber(1) }
const IMPORT_OPTIONS = {
  ...WRITE_FIELDS,
  prune: boolean,
  dryRun: boolean,
  onProgress: callback,
  ifRevisions: revisions,
}

/** The stored features of one store. A write resolves once it is stored and visible in this process. */
export class Features {
  private readonly store: FeatureStore
  private readonly editor: Editor

  /** @internal */
  constructor(
    writer: Writer,
    private readonly asker: Asker,
  ) {
    this.store = writer.store
    this.editor = new Editor(writer, () => asker.written())
  }

  /** The name of this store's provider. */
  get provider(): string {
    return this.store.name
  }

  get repository(): FeatureRepository {
    return this.store.repository
  }

  /** Creates the feature. Changes nothing if it exists. */
  async add(name: string, enabled = false, options?: WriteOptions): Promise<Feature> {
    const patch = checkPatch({ enabled })
    return this.editor.edit(name, options, true, async (draft, before) =>
      before ? before : draft.put({ action: 'add', before, after: patched(null, { name, ...patch }) }),
    )
  }

  /** Creates the feature with those fields, as one change. Fails with `FEATURE_EXISTS` if the name is taken. */
  async create(name: string, fields: FeaturePatch = {}, options?: WriteOptions): Promise<Feature> {
    const patch = checkPatch(fields)
    return this.editor.edit(name, options, true, async (draft, before) => {
      if (before) throw draft.taken(name)
      return draft.put({ action: 'add', before, after: patched(null, { name, ...patch }) })
    })
  }

  /** Creates the feature if needed. Without `conditions` it keeps the present ones; `{}` clears them. */
  enable(name: string, conditions?: Conditions | readonly [], options?: WriteOptions): Promise<Feature> {
    // PHP writes "no conditions" as an empty list.
    const given = (isEmptyList(conditions) ? {} : conditions) as Conditions | undefined
    return this.editor.patch('enable', name, { enabled: true, conditions: given }, options)
  }

  /** Like `enable`, but sets only the rollout's percentage. The other conditions stay, and so does everyone's bucket. */
  async setRollout(name: string, percentage: number, options?: WriteOptions): Promise<Feature> {
    validateConditions({ rollout: { percentage } })
    const feature = await this.editor.edit(name, options, true, async (draft, before) => {
      const { defaultConditions } = draft.source.state.settings
      const conditions = withPercentage(
        validateConditions(before?.conditions ?? {}),
        percentage,
        defaultConditions,
      )
      return draft.put({
        action: 'enable',
        before,
        after: paused(patched(before, { name, enabled: true, conditions }), SET_BY_HAND),
      })
    })
    if (rolloutsOf(feature.conditions).length > 1) {
      this.store.services.reporter.warn(
        `${show(name)} has several rollouts, and only the one at the top was set. To change those under "any" or "all", pass the whole conditions.`,
      )
    }
    return feature
  }

  /**
   * Enables the feature at the first step, raises the percentage step by step to 100, and sets it to 0 if requests
   * fail more with the feature than without. Its other conditions stay.
   *
   * @example await toggles.features.release('new_checkout', { steps: [1, 5, 25, 50], hold: 3600 })
   */
  async release(name: string, release: ReleaseOptions = {}, options?: WriteOptions): Promise<Feature> {
    const plan = releasePlan(release, this.store.services.settings.timeZone)
    await this.asker.releases.assertReady(plan)
    const { reporter, clock } = this.store.services
    for (const doubt of doubtsAbout(plan, clock())) reporter.warn(`The release of ${show(name)} ${doubt}`)
    return this.editor.edit(name, options, true, async (draft, before) => start(draft, name, before, plan))
  }

  /** The percentage stays as it is. A paused release takes no step, and does not roll back. */
  pauseRelease(name: string, options?: WriteOptions): Promise<Feature> {
    return this.editor.editExisting(name, options, async (draft, before) =>
      pause(draft, before, options?.reason ?? undefined),
    )
  }

  /** Goes on from the percentage that the feature has now, and holds that anew. */
  resumeRelease(name: string, options?: WriteOptions): Promise<Feature> {
    return this.editor.editExisting(name, options, async (draft, before) => resume(draft, before))
  }

  /** Takes the next step now. */
  advanceRelease(name: string, options?: WriteOptions): Promise<Feature> {
    return this.editor.editExisting(name, options, async (draft, before) => advance(draft, before))
  }

  /** Rolls back by hand: the percentage goes to 0. */
  abortRelease(name: string, options?: WriteOptions): Promise<Feature> {
    return this.editor.editExisting(name, options, async (draft, before) =>
      abort(draft, before, options?.reason ?? undefined),
    )
  }

  /** What all processes have reported, and what the release is waiting for. Undefined if the feature has had none. */
  async releaseProgress(name: string): Promise<ReleaseProgress | undefined> {
    const feature = await this.get(name).catch(
      (error: Error) => this.loaded(name)?.feature ?? Promise.reject(error),
    )
    return feature && cloneJson(await this.asker.releases.progress(feature))
  }

  /** Keeps conditions, variants and grants. Grants still apply; `kill` stops those too. */
  disable(name: string, options?: WriteOptions): Promise<Feature> {
    return this.editor.patch('disable', name, { enabled: false }, options)
  }

  /** Off for everyone, grants too, until `revive`. */
  kill(name: string, options?: WriteOptions): Promise<Feature> {
    return this.editor.patch('kill', name, { killed: true }, options)
  }

  revive(name: string, options?: WriteOptions): Promise<Feature> {
    return this.editor.patch('revive', name, { killed: false }, options)
  }

  /** Replaces the given fields. */
  update(name: string, patch: FeaturePatch, options?: WriteOptions): Promise<Feature> {
    return this.editor.patch('update', name, patch, options)
  }

  /** Keeps grants, history and every user's bucket. Features that require it follow. */
  async rename(from: string, to: string, options?: WriteOptions): Promise<Feature> {
    assertName(to, 'The new name')
    return this.editor.editExisting(from, options, (draft, before) =>
      replace(draft, { action: 'rename', before, after: { ...before, name: to } }),
    )
  }

  /** Takes the grants along. Refused while another feature requires it. */
  remove(name: string, options?: WriteOptions): Promise<void> {
    return this.editor.editExisting(name, options, (draft, before) =>
      remove(draft, before, { action: 'remove' }),
    )
  }

  /** Grants the feature, whether or not it is enabled. Repeatable. */
  async enableFor(
    name: string,
    entities: EntityLike | readonly EntityLike[],
    options?: WriteOptions,
  ): Promise<Feature> {
    const checked = checkEntities(entities)
    return this.editor.editExisting(name, options, async (draft, before) =>
      draft.put({
        action: 'enableFor',
        before,
        after: before,
        granted: await draft.filterGrants(name, checked, false),
      }),
    )
  }

  /** Takes grants away. To exclude someone from an enabled feature, use the `not` condition. */
  async disableFor(
    name: string,
    entities: EntityLike | readonly EntityLike[],
    options?: WriteOptions,
  ): Promise<Feature> {
    const checked = checkEntities(entities)
    const feature = await this.editor.editExisting(name, options, async (draft, before) =>
      draft.put({
        action: 'disableFor',
        before,
        after: before,
        revoked: await draft.filterGrants(name, checked, true),
      }),
    )
    if (feature.enabled) await this.warnIfStillOn(name, checked)
    return feature
  }

  /**
   * Undoes one change as a new change: a removal with its grants too. Later changes to other fields stay.
   *
   * @returns the feature, or undefined when its creation was undone
   */
  async revert(revision: number, options?: WriteOptions): Promise<Feature | undefined> {
    wholeNumber(1)(revision, 'revision')
    return cloneJson(await this.editor.write(options, (draft, seen) => revert(draft, revision, seen)))
  }

  /** What this store alone says, whatever an earlier provider does. */
  isEnabled(name: ToggleName, context?: ToggleContext): boolean {
    return this.asker.check(name, context)
  }

  isDisabled(name: ToggleName, context?: ToggleContext): boolean {
    return !this.asker.check(name, context)
  }

  isEnabledFor(name: ToggleName, entity: EntityLike): boolean {
    return this.asker.check(name, contextFor(entity))
  }

  /** From the store itself. */
  async get(name: string): Promise<Feature | undefined> {
    if (nameProblem(name)) return undefined
    const stored = await this.store.read(() => this.repository.findByName(name))
    return stored ? fromStored(cloneJson(stored)) : undefined
  }

  /** From the store itself, by name. */
  async all(): Promise<Feature[]> {
    const stored = await this.store.read((control) =>
      new Pacer(control).collect(this.store.journal.scanFeatures()),
    )
    return [...new Map(stored.map((feature) => [feature.name, fromStored(feature)])).values()].sort(byName)
  }

  /** Newest first, through renames. A store without a journal shows only this process's own writes. */
  async history(name?: string, options: HistoryOptions = {}): Promise<JournalEntry[]> {
    const checked = checkFields<HistoryOptions>(options, HISTORY_FIELDS, 'history options')
    if (name !== undefined && nameProblem(name)) return []
    return this.store.read((control) => readHistory(this.store.journal, name, checked, control))
  }

  /** From memory, with grants: what checks see now. It answers while the store is away, too. */
  loaded(): LoadedFeature[]
  loaded(name: string): LoadedFeature | undefined
  loaded(name?: string): LoadedFeature[] | LoadedFeature | undefined {
    const { features } = this.store.replica.state
    if (name === undefined) return Array.from(features.keys(), (known) => this.loaded(known) as LoadedFeature)
    const compiled = features.get(name)
    return (
      compiled && {
        feature: compiled.feature,
        grants: compiled.grants ?? NO_GRANTS,
        conditions: compiled.rules.conditions,
        requires: compiled.rules.requires,
        problem: compiled.problem,
      }
    )
  }

  /** Every feature with its grants, as of one revision, in the form that `import` takes. */
  export(): Promise<ExportedFeature[]> {
    return this.store.read((control) => exportFeatures(this.store.journal, control))
  }

  /** Creates and updates many features at once, all or nothing. */
  async import(features: readonly ImportedFeature[], options: ImportOptions = {}): Promise<ImportChange[]> {
    const {
      prune = false,
      dryRun,
      onProgress,
      ifRevisions = {},
      ...author
    } = checkFields<ImportOptions>(options, IMPORT_OPTIONS, 'import options')
    const checked = await checkImport(features, onProgress)
    const plan = async (draft: Draft) => {
      await assertAllUnchanged(draft, ifRevisions)
      return planImport(draft, checked, prune, onProgress)
    }
    return this.editor.write(author, plan, {
      dryRun,
      sent: (done, total) => onProgress?.({ step: 'writing', done, total }),
    })
  }

  /**
   * After `STORE_LOST`: stores the features and grants that this process holds again, and every process follows.
   * Features that only the new store has are kept, and so are its kills.
   */
  restore(options?: Omit<WriteOptions, 'ifRevision'>): Promise<void> {
    return this.editor.recover('restore', options)
  }

  /** After `STORE_LOST`: every process drops the state that it holds, and follows the store as it is. */
  accept(options?: Omit<WriteOptions, 'ifRevision'>): Promise<void> {
    return this.editor.recover('accept', options)
  }

  private async warnIfStillOn(name: string, entities: Iterable<Entity>): Promise<void> {
    const pacer = new Pacer()
    for (const entity of entities) {
      if (pacer.due()) await pacer.pause()
      if (!this.asker.peek(name, contextFor(entity))) continue
      return this.store.services.reporter.warn(
        `${show(name)} is still on for the ${entity.type} ${show(entity.id)}, because it is enabled. disableFor only takes a grant away. To shut someone out, add a "not" condition, such as { not: { user_ids: [7] } }.`,
      )
    }
  }
}
