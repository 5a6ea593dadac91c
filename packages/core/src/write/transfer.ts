import { EntitySet } from '../context/entity-set.js'
import type { Entity, EntityLike } from '../context/entity.js'
import { InvalidConditionsError, InvalidInputError, StoreError } from '../errors.js'
import { answered } from '../journal/answered.js'
import { Pacer } from '../runtime/pacer.js'
import { cloneJson, isJson, isRecord } from '../values/json.js'
import { byName } from '../values/name.js'
import { show } from '../values/show.js'
import type { Draft } from './draft.js'
import { assertUnchanged } from './edits.js'
import { validateAssignment } from '../features/compiled-rules.js'
import { patched, type Feature } from '../features/feature.js'
import { fromStored, unmarked } from '../features/stored-form.js'
import {
  checkEntities,
  checkFields,
  name,
  orNull,
  PATCH_FIELDS,
  refuseField,
  wholeNumber,
  type FieldChecks,
} from './input.js'
import type { CommitControl, FeatureJournal } from '../features/journal.js'

/** A feature with its grants, without what belongs to one store alone. */
export type ExportedFeature = Omit<Feature, 'revision' | 'release'> & { grants: Entity[] }

/** A field that is left out keeps its stored value. */
export type ImportedFeature = Partial<Omit<Feature, 'revision' | 'release' | 'offVariant'>> & {
  name: string
  offVariant?: string | null
  grants?: readonly EntityLike[]
}

/** What an import changes about one feature. `before` is null for a new one, and `after` for a removed one. */
export interface ImportChange {
  name: string
  before: Feature | null
  after: Feature | null
  granted: number
  revoked: number
}

/** How far an import has come. `total` counts features, and while writing only those that change. */
export type OnProgress = (progress: {
  step: 'checking' | 'comparing' | 'writing'
  done: number
  total: number
}) => void

type Checked = Omit<ImportedFeature, 'grants'> & { grants?: EntitySet }

const date = orNull((value, field) =>
  typeof value === 'string' && !Number.isNaN(Date.parse(value))
    ? value
    : refuseField(field, 'an ISO 8601 date', value),
)

const isRun = (run: unknown) =>
  isRecord(run) && isJson(run, 3) && /^[0-9a-f]{24}$/.test(String(run.id)) && Array.isArray(run.variants)

const IMPORT_FIELDS: FieldChecks = {
  ...PATCH_FIELDS,
  name,
  seed: name,
  assignment: validateAssignment,
  createdAt: date,
  updatedAt: date,
  runs: (value, field) =>
    Array.isArray(value) && value.every(isRun)
      ? cloneJson(value)
      : refuseField(field, 'the runs of an export', value),
  grants: (value, field) =>
    Array.isArray(value) ? checkEntities(value) : refuseField(field, 'a list of entities', value),
}

/** A version that knows no releases exports them along with the rest. They stay with their store. */
const withoutRelease = (input: unknown) => {
  if (!isRecord(input) || !isRecord(input.release) || input.runs === undefined) return input
  const { release: _, ...feature } = input
  return feature
}

function about(feature: string, error: unknown): unknown {
  if (error instanceof InvalidConditionsError || error instanceof InvalidInputError)
    error.message = `Feature ${feature}: ${error.message}`
  return error
}

/** Checks every feature before anything is written. An error says which feature it is about. */
export async function checkImport(features: unknown, onProgress?: OnProgress): Promise<Map<string, Checked>> {
  if (!Array.isArray(features)) refuseField('features', 'a list', features)
  const checked = new Map<string, Checked>()
  const pacer = new Pacer()
  for (const [index, input] of (features as unknown[]).entries()) {
    try {
      const feature = checkFields<Checked>(withoutRelease(unmarked(input)), IMPORT_FIELDS, 'feature')
      if (checked.has(name(feature.name, 'name')))
        throw new InvalidInputError('INVALID_INPUT', 'It is listed twice.')
      checked.set(feature.name, feature)
      onProgress?.({ step: 'checking', done: index + 1, total: features.length })
      if (pacer.due(1 + (feature.grants?.size ?? 0))) await pacer.pause()
    } catch (error) {
      const label =
        isRecord(input) && typeof input.name === 'string' ? show(input.name) : `number ${index + 1}`
      throw about(label, error)
    }
  }
  return checked
}

export function revisions(value: unknown, field: string): Record<string, number> {
  if (!isRecord(value)) refuseField(field, 'an object of names and revisions', value)
  const checked = ([feature, seen]: [string, unknown]) =>
    [name(feature, `${field} key`), wholeNumber(0)(seen, `${field}.${feature}`)] as const
  return Object.fromEntries(Object.entries(value).map(checked))
}

export async function assertAllUnchanged(
  draft: Draft,
  seen: Readonly<Record<string, number>>,
): Promise<void> {
  for (const [feature, revision] of Object.entries(seen)) {
    await assertUnchanged(draft, feature, await draft.find(feature), revision)
    draft.source.control.progress()
  }
}

export async function readAll(journal: FeatureJournal, control: CommitControl) {
  const pacer = new Pacer(control)
  const stored = new Map<string, { feature: Feature; grants: EntitySet }>()
  await pacer.each(journal.scanFeatures(), (feature) =>
    stored.set(feature.name, { feature: fromStored(feature), grants: new EntitySet() }),
  )
  await pacer.each(journal.scanGrants(), ({ feature, entity }) => stored.get(feature)?.grants.add(entity))
  return stored
}

export const without = (all: EntitySet, others: EntitySet) =>
  [...all].filter(({ type, id }) => !others.has(type, id))

export async function planImport(
  draft: Draft,
  features: Map<string, Checked>,
  prune: boolean,
  onProgress?: OnProgress,
): Promise<ImportChange[]> {
  const { journal, control } = draft.source
  const stored = await readAll(journal, control)
  const pacer = new Pacer(control)
  let done = 0
  for (const { grants, ...fields } of features.values()) {
    const { feature: before = null, grants: held = new EntitySet() } = stored.get(fields.name) ?? {}
    const dates = before && { createdAt: before.createdAt, updatedAt: before.updatedAt }
    // Only an export has `runs`. It is the whole feature, so what it lacks is absent, and not just left out.
    const whole = fields.runs !== undefined
    const absent = whole && { rules: undefined, offVariant: undefined, assignment: undefined }
    try {
      draft.put(
        {
          action: 'import',
          before,
          after: patched(before, { ...absent, ...fields, ...dates }),
          granted: grants ? without(grants, held) : [],
          revoked: grants && prune ? without(held, grants) : [],
        },
        whole || fields.assignment !== undefined,
      )
    } catch (error) {
      throw about(show(fields.name), error)
    }
    onProgress?.({ step: 'comparing', done: ++done, total: features.size })
    if (pacer.due(1 + (grants?.size ?? 0))) await pacer.pause()
  }
  for (const [storedName, { feature, grants }] of prune ? stored : []) {
    if (!features.has(storedName))
      draft.edits.push({ action: 'import', before: feature, after: null, revoked: [...grants] })
  }
  const changes: ImportChange[] = []
  await pacer.each([draft.edits], ({ before, after, granted = [], revoked = [] }) => {
    const { name } = (after ?? before) as Feature
    changes.push(cloneJson({ name, before, after, granted: granted.length, revoked: revoked.length }))
  })
  return changes
}

const byTypeAndId = (a: Entity, b: Entity) =>
  a.type === b.type ? (a.id < b.id ? -1 : 1) : a.type < b.type ? -1 : 1

/** The whole store as it stood at one revision, in a fixed order, so that two exports can be compared. */
export async function exportFeatures(
  journal: FeatureJournal,
  control: CommitControl,
): Promise<ExportedFeature[]> {
  for (let attempt = 0; attempt < 10; attempt++) {
    const head = await answered(journal.head(), control)
    const stored = await readAll(journal, control)
    if ((await answered(journal.head(), control)).id !== head.id) continue
    return [...stored.values()]
      .map(({ feature: { revision: _, release: _release, ...feature }, grants }) => ({
        ...feature,
        grants: [...grants].sort(byTypeAndId),
      }))
      .sort(byName)
  }
  throw new StoreError(
    'STORE_UNAVAILABLE',
    'The store kept changing during the export. Try again when it is quieter.',
  )
}
