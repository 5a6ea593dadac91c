/** How a release goes. */
export interface ReleaseOptions {
  /** Rising percentages. After the last comes 100. Default: 1, 5, 25, 50. */
  steps?: readonly number[]
  /** Seconds that each step lasts at least. Default: 3,600. */
  hold?: number
  /** Users who must have had the feature in a step, in a request that did not fail. Default: 100, or 0 without a guard. */
  minUsers?: number
  /** Milliseconds after which a request has failed, counted from its first check of the feature. Default: 5,000. */
  slow?: number
  /** Written as for `start_date`. Default: now. */
  startAt?: string | Date
  /** False: it goes by the clock alone, and never rolls back. Default: true. */
  guard?: boolean
}

export type ReleaseState = 'scheduled' | 'running' | 'paused' | 'done' | 'rolled_back'

/** A feature's latest release, as plain JSON. */
export interface Release extends Required<Omit<ReleaseOptions, 'startAt'>> {
  /** 24 hexadecimal digits. */
  id: string
  state: ReleaseState
  /** ISO 8601, if it was scheduled. */
  startAt: string | null
  /** Of the feature's rollout, when the release last changed. */
  percentage: number
  /** Each time that it began a step or resumed one, oldest first; with 100 once it is done. */
  stages: { id: string; percentage: number; at: string; byHand: boolean }[]
  /** Why it is paused or rolled back. */
  reason: string | null
}

/** The requests on one side of a release. */
export interface Outcomes {
  requests: number
  failed: number
}

/** How a release is doing, by what all processes have reported. */
export interface ReleaseProgress {
  release: Release
  /**
   * Null once it is over. `start`: its time. `person`: it is paused. `outcomes`: no request has been reported in this
   * step. `ids`: the requests had no id to place them by. `users`: `minUsers`. `others`: requests without the
   * feature, to compare its failures with. `clients`: far more of them hang up with the feature than without.
   * `hold`: the step's time. `process`: the
   * next change is due, and any process may make it. `store`: the evidence cannot be read.
   */
  waitingFor:
    | 'start'
    | 'person'
    | 'outcomes'
    | 'ids'
    | 'users'
    | 'others'
    | 'clients'
    | 'hold'
    | 'process'
    | 'store'
    | null
  /** Where it stands and what it is waiting for, in English. */
  summary: string
  /** The percentage that comes next. Null once it is over. */
  next: number | null
  /** Until its start, or the end of the step's hold. */
  secondsLeft: number
  /** Those of this step that count towards `minUsers`. Above 1,000 it is an estimate. */
  users: number
  /** In this step, or the last one. */
  on: Outcomes
  off: Outcomes
  /** The whole release, oldest first, in 120 stretches at most. `at` is where a stretch begins. */
  series: { at: string; percentage: number; on: Outcomes; off: Outcomes }[]
}

/** Whether it has yet to end. */
export const isUnderWay = (release: Release | undefined): release is Release =>
  release?.state === 'scheduled' || release?.state === 'running' || release?.state === 'paused'

/** The stage that is running. Undefined too for a release that was damaged by hand. */
export const stageOf = (release: Release | undefined): Release['stages'][number] | undefined =>
  release?.state === 'running' && Array.isArray(release.stages) && Array.isArray(release.steps)
    ? release.stages.at(-1)
    : undefined

/** The percentage that follows. A release that has not begun starts with its first step, whatever the feature had. */
export const nextPercentage = ({ steps, stages, percentage }: Release): number =>
  steps.find((step) => stages.length === 0 || step > percentage) ?? 100
