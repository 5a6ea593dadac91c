import type { Entity } from '../context/entity.js'
import type { Conditions } from '../rules/conditions.js'
import type { OrderedRule } from '../rules/ordered.js'
import type { Assignment } from '../rules/picker.js'
import type { VariantDefinition } from '../rules/variants.js'
import type { Release } from './release.js'

/** A stretch of an experiment during which its goal, its variants and their weights stood still. */
export interface ExperimentRun {
  /** 24 hexadecimal digits. */
  id: string
  goal: string
  variants: { name: string; weight: number }[]
  /** The attribute that identifies a unit, and the seed that assigns its variant. */
  by: string
  seed: string
  sampleSize: number | null
  startedAt: string
  endedAt: string | null
}

/**
 * A stored feature, as plain JSON. Killed is off; else an entity with a grant is on; else not enabled is off;
 * else it is on when all conditions hold, unless an ordered rule serves `off`. A store keeps every field, also those that it does not know.
 */
export interface Feature {
  name: string
  enabled: boolean
  killed: boolean
  conditions: Conditions
  variants: VariantDefinition[]
  /** Say what those who have the feature get. Absent when there are none. */
  rules?: OrderedRule[]
  /** The variant whose value `value` gives while the feature is off. */
  offVariant?: string
  /** Kept by Togglery once the weights or the rollout have changed, so that users keep their variants. */
  assignment?: Assignment
  /** Its latest release. Absent if it has had none. */
  release?: Release
  description: string
  tags: string[]
  /** The name that it was created with. Buckets hang on this, so a rename moves no one. */
  seed: string
  /** With variants, makes the feature an experiment: the name that `track` is called with. */
  goal: string | null
  /** Units planned for each variant, before which no winner is declared. */
  sampleSize: number | null
  /** Oldest first. */
  runs: ExperimentRun[]
  /** The revision of its last change, for a write's `ifRevision`. */
  revision: number
  /** ISO 8601, or null where the store does not know. */
  createdAt: string | null
  updatedAt: string | null
}

/** A feature as this process's memory holds it. It is shared, not a copy. */
export interface LoadedFeature {
  readonly feature: Readonly<Feature>
  readonly grants: Iterable<Entity> & { readonly size: number }
  /** The conditions that checks apply: its own, over the `defaultConditions`. */
  readonly conditions: Readonly<Conditions>
  /** The names under each `requires` in those conditions; not what those toggles require in turn. */
  readonly requires: readonly string[]
  /** Why it is off for everyone, when what is stored cannot be used. */
  readonly problem: string | undefined
}

/** What `features.update` can change. */
export type FeaturePatch = Partial<
  Pick<
    Feature,
    | 'enabled'
    | 'killed'
    | 'conditions'
    | 'variants'
    | 'rules'
    | 'description'
    | 'tags'
    | 'goal'
    | 'sampleSize'
  >
> & {
  /** Null takes it away. */
  offVariant?: string | null
}

/** Fills in what a row lacks, because it was written by hand or by another program. */
export function completeFeature(stored: Partial<Feature> & { name: string }): Feature {
  const feature: Feature = {
    name: stored.name,
    enabled: stored.enabled ?? false,
    killed: stored.killed ?? false,
    conditions: stored.conditions ?? {},
    variants: stored.variants ?? [],
    description: stored.description ?? '',
    tags: Array.isArray(stored.tags) ? stored.tags : [],
    seed: stored.seed ?? stored.name,
    goal: stored.goal ?? null,
    sampleSize: stored.sampleSize ?? null,
    runs: Array.isArray(stored.runs) ? stored.runs : [],
    revision: stored.revision ?? 0,
    createdAt: stored.createdAt ?? null,
    updatedAt: stored.updatedAt ?? null,
  }
  // Spreading `stored` first would say the same, and takes several times as long.
  for (const field in stored) if (!Object.hasOwn(feature, field)) return { ...stored, ...feature }
  return feature
}

/** The feature after a patch. What is emptied goes, so that a feature without it is stored as it always was. */
export function patched(
  before: Partial<Feature> | null | undefined,
  patch: Omit<Partial<Feature>, 'offVariant'> & FeaturePatch & { name: string },
): Feature {
  const { rules, offVariant, assignment, ...others } = { ...before, ...patch }
  return completeFeature({
    ...others,
    ...(rules !== undefined && rules.length !== 0 && { rules }),
    ...(offVariant != null && { offVariant }),
    ...(assignment && { assignment }),
  })
}
