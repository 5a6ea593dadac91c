import { unitLabel } from '../context/context.js'
import type { Assignment } from '../rules/picker.js'
import { sameJson } from '../values/json.js'
import { randomId } from '../values/random-id.js'
import type { ExperimentRun, Feature } from './feature.js'

const weightsOf = (feature: Feature) => feature.variants.map(({ name, weight }) => ({ name, weight }))

/** The open run, if it still describes the feature. After an edit by hand it does not, and nothing is recorded. */
export function currentRun(feature: Feature, { by, seed }: Assignment): ExperimentRun | undefined {
  const run = feature.runs.at(-1)
  if (run?.endedAt !== null || run.goal !== feature.goal || run.by !== unitLabel(by) || run.seed !== seed)
    return undefined
  return sameJson(run.variants, weightsOf(feature)) ? run : undefined
}

/** The feature's runs after a write: a new one starts when units would no longer be comparable with the old. */
export function nextRuns(feature: Feature, assignment: Assignment | undefined, at: string): ExperimentRun[] {
  const { goal, sampleSize, runs } = feature
  const open = assignment && currentRun(feature, assignment)
  if (open) return [...runs.slice(0, -1), { ...open, sampleSize }]
  const ended = runs.map((run) => ({ ...run, endedAt: run.endedAt ?? at }))
  if (goal === null || !assignment) return ended
  const [by, seed] = [unitLabel(assignment.by), assignment.seed]
  const variants = weightsOf(feature)
  return [...ended, { id: randomId(), goal, variants, by, seed, sampleSize, startedAt: at, endedAt: null }]
}
