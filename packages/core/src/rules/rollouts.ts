import { rolloutOf, type Conditions, type Rollout } from './conditions.js'

/** Every rollout that lets users in, the one that variants follow first. */
export function rolloutsOf({ rollout, all = [], any = [] }: Conditions): (number | Rollout)[] {
  return [...(rollout === undefined ? [] : [rollout]), ...[...all, ...any].flatMap(rolloutsOf)]
}

/** The rollout that `withPercentage` sets. Where there is none yet, one of 100%. */
export function mainRollout(conditions: Conditions): ReturnType<typeof rolloutOf> {
  const all = rolloutsOf(conditions)
  return rolloutOf(conditions.rollout ?? (all.length === 1 ? all[0] : undefined) ?? 100)
}

function setIn(conditions: Conditions, percentage: number, rollout = conditions.rollout): Conditions {
  return { ...conditions, rollout: typeof rollout === 'object' ? { ...rollout, percentage } : percentage }
}

/** The conditions with their rollout at that percentage: the one at the top, else the only one, else a new one. */
export function withPercentage(
  conditions: Conditions,
  percentage: number,
  defaults: Conditions = {},
): Conditions {
  const { rollout = defaults.rollout, all, any } = conditions
  if (rollout !== undefined || rolloutsOf(conditions).length !== 1)
    return setIn(conditions, percentage, rollout)
  const within = (inner: Conditions) =>
    rolloutsOf(inner).length > 0 ? withPercentage(inner, percentage) : inner
  return { ...conditions, ...(all && { all: all.map(within) }), ...(any && { any: any.map(within) }) }
}
