// The changes that make up a release. A person and a process that watches it make the same ones.
import { InvalidInputError } from '../errors.js'
import { interference, paused, percentageOf } from '../features/by-hand.js'
import { patched, type Feature } from '../features/feature.js'
import type { JournalAction } from '../features/journal.js'
import { isUnderWay, nextPercentage, type Release } from '../features/release.js'
import { withPercentage } from '../rules/rollouts.js'
import { validateConditions } from '../rules/validate.js'
import { sameJson } from '../values/json.js'
import { randomId } from '../values/random-id.js'
import { show } from '../values/show.js'
import type { Draft } from './draft.js'
import type { ReleasePlan } from './release-plan.js'

export type Released = Feature & { release: Release }

const MOST_STAGES = 100

const refuse = (problem: string) => new InvalidInputError('INVALID_INPUT', problem)

function put(draft: Draft, action: JournalAction, before: Feature | null, after: Feature): Feature {
  return draft.put({ action, before, after, ofRelease: true })
}

function rolledOut(draft: Draft, feature: Feature, percentage: number): Feature {
  const { defaultConditions } = draft.source.state.settings
  const conditions = withPercentage(validateConditions(feature.conditions), percentage, defaultConditions)
  return { ...feature, conditions }
}

/** Begins a stage at that percentage. */
function staged(draft: Draft, feature: Released, percentage: number, byHand = true): Feature {
  if (feature.killed)
    throw refuse(`${show(feature.name)} is killed, so no one would get it. Revive it first.`)
  const stages = [...feature.release.stages, { id: randomId(), percentage, at: draft.at, byHand }].slice(
    -MOST_STAGES,
  )
  const state = percentage === 100 ? 'done' : 'running'
  return {
    ...rolledOut(draft, feature, percentage),
    enabled: true,
    release: { ...feature.release, state, percentage, stages, reason: null },
  }
}

function underWay(feature: Feature): Released {
  const { name, release } = feature
  if (isUnderWay(release)) return feature as Released
  const state = (release as Release | undefined)?.state
  throw refuse(
    state
      ? `The release of ${show(name)} is ${state === 'done' ? 'done already. To take the feature away, disable or kill it' : 'rolled back already. Start a new one'}.`
      : `${show(name)} has no release. Start one first.`,
  )
}

/** Repeatable: the same plan leaves a release that is under way as it is, also a paused one. */
export function start(draft: Draft, name: string, before: Feature | null, plan: ReleasePlan): Feature {
  if (before && isUnderWay(before.release)) {
    if (sameJson({ ...before.release, ...plan }, before.release)) return before
    throw refuse(
      `${show(name)} has a release that is ${before.release.state}, with other options. Abort that one first.`,
    )
  }
  const feature = patched(before, { name })
  const percentage = percentageOf(feature)
  const release: Release = {
    id: randomId(),
    state: 'scheduled',
    ...plan,
    percentage,
    stages: [],
    reason: null,
  }
  const scheduled = { ...feature, release }
  // Made in any case, so that what would fail at the start fails now.
  const started = staged(draft, scheduled, nextPercentage(release))
  const waits = plan.startAt !== null && Date.parse(plan.startAt) > Date.parse(draft.at)
  return put(draft, 'release', before, waits ? scheduled : started)
}

export function pause(draft: Draft, before: Feature, reason?: string): Feature {
  const why = reason ?? interference(before) ?? 'It was paused by hand.'
  return put(draft, 'pause', before, paused(underWay(before), why))
}

/** From the percentage that the feature has now, so that one set by hand stands. The step's time and evidence begin anew. */
export function resume(draft: Draft, before: Feature): Feature {
  const feature = underWay(before)
  const { release } = feature
  if (release.state !== 'paused' && !interference(feature)) return before
  const percentage = percentageOf({ ...feature, enabled: true })
  const begun = release.stages.length > 0
  const started = staged(draft, feature, begun && percentage > 0 ? percentage : (release.steps[0] as number))
  if (begun || Date.parse(release.startAt ?? '') <= Date.parse(draft.at))
    return put(draft, 'resume', before, started)
  const scheduled: Release = {
    ...release,
    state: 'scheduled',
    percentage: percentageOf(feature),
    reason: null,
  }
  return put(draft, 'resume', before, { ...feature, release: scheduled })
}

/** It also starts a scheduled release now, and ends a pause. */
export function advance(draft: Draft, before: Feature, byHand = true): Feature {
  const feature = underWay(before)
  const percentage = percentageOf({ ...feature, enabled: true })
  return put(
    draft,
    'step',
    before,
    staged(draft, feature, nextPercentage({ ...feature.release, percentage }), byHand),
  )
}

/** Only the percentage changes, and not even that if the release had yet to begin. */
export function rollBack(
  draft: Draft,
  before: Released,
  action: 'rollback' | 'abort',
  reason: string,
): Feature {
  const feature = before.release.stages.length > 0 ? rolledOut(draft, before, 0) : before
  const release: Release = {
    ...before.release,
    state: 'rolled_back',
    percentage: percentageOf(feature),
    reason,
  }
  return put(draft, action, before, { ...feature, release })
}

export function abort(draft: Draft, before: Feature, reason?: string): Feature {
  if (before.release?.state === 'rolled_back') return before
  return rollBack(draft, underWay(before), 'abort', reason ?? 'It was aborted by hand.')
}
