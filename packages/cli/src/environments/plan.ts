// What a promotion would write. Core works it out in dry runs, so that what is shown is what will be stored.
import { isDeepStrictEqual as same } from 'node:util'
import type { Entity, Feature, ImportedFeature } from '@togglery/core'
import { splitOf, variantBuckets, withoutLayout } from './buckets.js'
import { compare, grantsOnlyIn, type FieldDifference } from './compare.js'
import type { Environment, Held } from './environment.js'

/** One feature that a promotion changes. */
export interface Step {
  name: string
  source: Held
  target: Held | undefined
  /** Between the source (`from`) and the target (`to`). Empty for a new feature, and where only grants are added. */
  fields: FieldDifference[]
  granted: Entity[]
}

export interface Plan {
  features: ImportedFeature[]
  ifRevisions: Record<string, number>
  /** Each feature as it will be stored. */
  outcome: Map<string, Feature | null>
}

/** Undefined if the target would stay as it is. */
export function stepOf(name: string, from: Environment, to: Environment, grants: boolean): Step | undefined {
  const [source, target] = [from.held.get(name) as Held, to.held.get(name)]
  const fields = target ? compare(source, target).filter(({ field }) => field !== 'killed') : []
  const granted = grants ? grantsOnlyIn(source, target) : []
  return !target || fields.length + granted.length > 0 ? { name, source, target, fields, granted } : undefined
}

/** Named one by one, so that a kill, a release, experiment runs and any later field stay with their store. */
function travelling({ source: { feature }, granted }: Step): ImportedFeature {
  const { name, enabled, conditions, variants, rules = [], offVariant = null, seed } = feature
  const { description, tags, goal, sampleSize } = feature
  const settings = { description, tags, goal, sampleSize }
  return { name, enabled, conditions, variants, rules, offVariant, seed, ...settings, grants: granted }
}

/** Whether the target's users have variants by the same draw as the source's, and so can keep them. */
function canStayPut({ source, target }: Step): boolean {
  const buckets = target && !target.problem && variantBuckets(target)
  return Boolean(buckets) && same(buckets, variantBuckets(source))
}

/** As if someone made the same edit in the target, where core then moves as few of its users as it can. */
function asEdit(step: Step): ImportedFeature {
  const { rules = [] } = step.source.feature
  const hasSplits = step.target?.feature.rules?.some(splitOf)
  return {
    ...travelling(step),
    // A split by another system's hash must stay as that system has it.
    rules: rules.map((rule) => (hasSplits && !splitOf(rule)?.hash ? withoutLayout(rule) : rule)),
  }
}

/** With `runs`, an import takes the feature whole, and places users exactly as `placed` does. */
function asCopy(step: Step, placed: Feature = step.source.feature): ImportedFeature {
  const { rules = [], assignment } = placed
  return { ...travelling(step), rules, assignment, runs: step.target?.feature.runs ?? [] }
}

/** `reliedOn` names the features that the promotion does not write, and that must not change either. */
export async function planPromotion(
  steps: Step[],
  to: Environment,
  reliedOn: Iterable<string>,
): Promise<Plan> {
  const ifRevisions = Object.fromEntries(
    [...steps.map(({ name }) => name), ...reliedOn].map((name) => [
      name,
      to.held.get(name)?.feature.revision ?? to.revision,
    ]),
  )
  const tryOut = async (features: ImportedFeature[]) => {
    const changes = await to.features.import(features, { ifRevisions, dryRun: true })
    return new Map(changes.map(({ name, after }) => [name, after]))
  }
  const edited = steps.some(canStayPut)
    ? await tryOut(steps.map((step) => (canStayPut(step) ? asEdit(step) : asCopy(step))))
    : undefined
  const features = steps.map((step): ImportedFeature => {
    const { name, source, target, fields, granted } = step
    if (target && fields.length === 0) return { name, grants: granted }
    const feature = canStayPut(step) ? edited?.get(name) : undefined
    // An edit that sets a rollout's `by` or `seed` would draw anew, where the source has not.
    const keepsDraw = feature && same(variantBuckets({ ...source, feature }), variantBuckets(source))
    return asCopy(step, keepsDraw ? feature : undefined)
  })
  return { features, ifRevisions, outcome: await tryOut(features) }
}
