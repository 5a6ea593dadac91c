// The one percentage that a release moves, found as core finds it: the rollout at the top, else the only one.
import type { Conditions, Feature, Rollout } from '@togglery/core'
import { fitsForm, rolloutsOf } from '../rules/shape.js'

export function mainRollout(conditions: Conditions): Rollout | undefined {
  const rollouts = fitsForm(conditions) ? rolloutsOf(conditions) : []
  return conditions?.rollout !== undefined || rollouts.length === 1 ? rollouts[0] : undefined
}

export const percentageOf = (conditions: Conditions) => mainRollout(conditions)?.percentage

/** Undefined for a feature that has had no release. */
export const releasedAt = ({ release, conditions }: Feature) => release && percentageOf(conditions)

function withPercentage(conditions: Conditions, percentage: number): Conditions {
  const { rollout, all, any } = conditions
  if (rollout !== undefined || percentageOf(conditions) === undefined)
    return { ...conditions, rollout: typeof rollout === 'object' ? { ...rollout, percentage } : percentage }
  const within = (inner: Conditions) =>
    rolloutsOf(inner).length > 0 ? withPercentage(inner, percentage) : inner
  return { ...conditions, ...(all && { all: all.map(within) }), ...(any && { any: any.map(within) }) }
}

/** Takes the step with them, if they are still at `from`. Otherwise it gives the same object back. */
export function carryStep(
  conditions: Conditions,
  from: number | undefined,
  to: number | undefined,
): Conditions {
  const follows = to !== undefined && to !== from && fitsForm(conditions) && percentageOf(conditions) === from
  return follows ? withPercentage(conditions, to) : conditions
}
