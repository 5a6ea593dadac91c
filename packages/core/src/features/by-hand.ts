// A person always wins: whoever changes what a release controls has paused it.
import { mainRollout } from '../rules/rollouts.js'
import { sameJson } from '../values/json.js'
import type { Feature } from './feature.js'

/** Conditions that were broken by hand have none. */
function rolloutIn({ conditions }: Feature) {
  try {
    return mainRollout(conditions)
  } catch {
    return undefined
  }
}

/** How many have the feature, as far as a release can tell. */
export const percentageOf = (feature: Feature): number =>
  feature.enabled ? (rolloutIn(feature)?.percentage ?? 0) : 0

export const SET_BY_HAND = 'Its percentage was set by hand.'

/** What stands between the feature and its release. It also finds the writes of versions that know no releases. */
export function interference(feature: Feature): string | undefined {
  if (feature.killed) return 'The feature was killed.'
  if (percentageOf(feature) === feature.release?.percentage) return undefined
  return feature.enabled ? SET_BY_HAND : 'The feature was disabled.'
}

/** The feature with its release paused, if that would otherwise go on by itself. */
export function paused(feature: Feature, reason: string): Feature {
  const { release } = feature
  if (release?.state !== 'running' && release?.state !== 'scheduled') return feature
  return { ...feature, release: { ...release, state: 'paused', percentage: percentageOf(feature), reason } }
}

/** The feature as an edit that is no part of its release leaves it. */
export function afterEdit(before: Feature | null, after: Feature, disables: boolean): Feature {
  const { release } = after
  if (release?.state === 'paused')
    return { ...after, release: { ...release, percentage: percentageOf(after) } }
  if (!release) return after
  const buckets = (feature: Feature) => [feature.seed, { ...rolloutIn(feature), percentage: 0 }]
  const reason = !before
    ? 'The feature had been removed.'
    : disables
      ? 'The feature was disabled.'
      : (interference(after) ??
        (release.state === 'running' && !sameJson(buckets(before), buckets(after))
          ? 'Its rollout was changed to pick other users.'
          : undefined))
  return reason ? paused(after, reason) : after
}
