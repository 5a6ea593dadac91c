import { interference, percentageOf } from '../features/by-hand.js'
import type { Feature } from '../features/feature.js'
import { isUnderWay, nextPercentage, type Release, type ReleaseProgress } from '../features/release.js'
import { unitLabel } from '../context/context.js'
import { mainRollout } from '../rules/rollouts.js'
import { counted } from '../values/counted.js'
import { beginStage, type Evidence } from './evidence.js'
import { waitingFor } from './judge.js'
import { countUsers } from './user-count.js'

/** What a process knows of a release beyond the feature. */
export interface Knowledge {
  evidence: Evidence | undefined
  secondsLeft: number
  /** Why the evidence could not be read. */
  problem?: string
}

function duration(seconds: number): string {
  if (seconds < 120) return counted(Math.ceil(seconds), 'second')
  return seconds < 7200
    ? counted(Math.ceil(seconds / 60), 'minute')
    : counted(Math.round(seconds / 3600), 'hour')
}

function summaryOf(feature: Feature, progress: Omit<ReleaseProgress, 'summary'>, problem?: string): string {
  const { release, next, secondsLeft, users, on } = progress
  const at = `At ${release.percentage}%.`
  switch (progress.waitingFor) {
    case null: {
      const now = percentageOf(feature)
      const since =
        now === release.percentage ? '' : ` It has been set to ${now}% since, which no release watches.`
      if (release.state === 'done') return `Done: it has reached 100%.${since}`
      return `${release.stages.length > 0 ? 'Rolled back to 0%' : 'Called off before its start'}. ${release.reason}${since}`
    }
    case 'start':
      return `It starts at ${next}% in ${duration(secondsLeft)}, at ${release.startAt}.`
    case 'person':
      return `Paused until someone resumes it. ${release.reason ?? interference(feature)}`
    case 'store':
      return `${at} No step is taken while the evidence cannot be read. ${problem}`
    case 'outcomes':
      if (progress.series.length > 0) return `${at} Waiting for the first requests of this step.`
      return `${at} Waiting for requests: none that checked this feature has been reported yet. The adapters and "when" report by themselves, and other code calls scope.finish().`
    case 'ids':
      return `${at} Waiting for requests with ${unitLabel(mainRollout(feature.conditions).by)} in their context: those so far had none, so they are on neither side.`
    case 'users': {
      const waiting = `${at} Waiting for ${counted(Math.max(1, release.minUsers - users), 'more user')} to have the feature.`
      return on.failed > on.requests / 2 || (users > 0 && users >= release.minUsers)
        ? `${waiting} Its requests are failing or taking over ${release.slow} ms, and those do not count.`
        : waiting
    }
    case 'others':
      return `${at} Waiting for requests that check the feature and do not get it: without those, its failures cannot be judged. Check it where both sides pass.`
    case 'clients':
      return `${at} Waiting, because far more clients hang up with the feature than without it. See whether it fails to answer. Then abort, or take the next step by hand.`
    case 'hold':
      return `${at} It goes to ${next}% in ${duration(secondsLeft)}.`
    case 'process':
      return 'Its next change is due, and the first process to notice makes it.'
  }
}

export function progressOf(feature: Feature, release: Release, known: Knowledge): ReleaseProgress {
  const { evidence, secondsLeft, problem } = known
  const isCurrent = release.state === 'done' || evidence?.stage === release.stages.at(-1)?.id
  const stage = evidence && isCurrent ? evidence : beginStage('', 0)
  const waiting = (): ReleaseProgress['waitingFor'] => {
    if (!isUnderWay(release)) return null
    if (release.state === 'paused' || interference(feature)) return 'person'
    if (problem) return 'store'
    if (release.state === 'scheduled') return secondsLeft > 0 ? 'start' : 'process'
    return stage.verdict ? 'process' : waitingFor(release, stage, secondsLeft)
  }
  const progress = {
    release,
    waitingFor: waiting(),
    next: isUnderWay(release) ? nextPercentage(release) : null,
    secondsLeft: Math.ceil(secondsLeft),
    users: countUsers(stage.users),
    on: stage.on,
    off: stage.off,
    series: (evidence?.series ?? []).map((point) => ({ ...point, at: new Date(point.at).toISOString() })),
  }
  return { ...progress, summary: summaryOf(feature, progress, problem) }
}
