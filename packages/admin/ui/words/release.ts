import type { Feature, Release, ReleaseProgress } from '@togglery/core'
import { mainRollout } from '../release/percentage.js'
import { anyOf, dateTime, duration, rolloutPercent } from './format.js'
import { t } from './translate.js'
import { mark } from './words.js'

export function planWords({ guard, hold, minUsers, slow }: Release): string {
  const values = { hold: duration(hold), count: Math.max(1, minUsers), slow: duration(slow / 1000) }
  return t(guard ? 'release.plan' : 'release.planUnguarded', values)
}

function endWords({ state, stages }: Release): string {
  const last = stages.at(-1)
  if (!last) return t('ended.calledOff')
  const values = { percentage: rolloutPercent(last.percentage), date: dateTime(last.at) }
  return t(state === 'done' ? 'ended.done' : 'ended.rolled_back', values)
}

/** What a release is waiting for, or how it ended. */
export function standingWords({ conditions }: Feature, progress: ReleaseProgress): string {
  const { release, waitingFor, next, users, secondsLeft } = progress
  if (waitingFor === null) {
    const now = mainRollout(conditions)?.percentage ?? 100
    const ended = endWords(release)
    const isChanged = release.stages.length > 0 && now !== release.percentage
    return isChanged ? t('ended.changed', { ended, percentage: rolloutPercent(now) }) : ended
  }
  return t(`waiting.${waitingFor}`, {
    next: rolloutPercent(next ?? 100),
    date: release.startAt ? dateTime(release.startAt) : '',
    time: duration(secondsLeft, true),
    count: Math.max(1, release.minUsers - users),
    by: anyOf([mainRollout(conditions)?.by ?? 'user_id'].flat().map(mark)),
  })
}
