// What a running release has to do next. Nothing here reads a clock or a store.
import type { Outcomes, Release, ReleaseProgress } from '../features/release.js'
import { counted } from '../values/counted.js'
import { limitOf } from './batch.js'
import { addSides, noSides, type Evidence } from './evidence.js'
import { logOdds } from './odds.js'
import { countUsers } from './user-count.js'

/** The chance, at most, that a release of a harmless feature is rolled back. */
const ALPHA = 0.01
/** After so many failures in a row, a step waits for a request that succeeds. */
const DOWN = 10
const WHOLE_STEP = 0.7

/** A window's part of the step's α. The parts add up to 1, however many windows there are. */
const weightOf = (index: number) =>
  index === 0 ? WHOLE_STEP : (1 - WHOLE_STEP) * (1 / Math.log2(index + 1) - 1 / Math.log2(index + 2))

const rate = ({ failed, requests }: Outcomes) => `${Number(((100 * failed) / requests).toPrecision(2))}%`

/**
 * Why the release has to be rolled back, in words; or null. The test of distinct users gives the guarantee, whatever one
 * of them retries. That of requests spares a feature that only causes more of them.
 */
export function verdictOn({ steps, percentage }: Release, { windows }: Evidence): string | null {
  const limit = limitOf(percentage)
  const seen = noSides()
  const { on, off } = seen
  let [usersOn, usersOff] = [0, 0]
  let verdict: string | null = null
  // Of the windows that pass, the one that shows the fault most clearly is told.
  let best = 0
  for (const window of windows.toReversed()) {
    addSides(seen, window)
    for (const bucket of window.failing) {
      if (bucket < limit) usersOn++
      else usersOff++
    }
    const needed = Math.log(steps.length / (ALPHA * weightOf(window.index)))
    // One user in a retry loop satisfies the test of requests alone, and must not give that of users a head start too.
    const retrying = usersOn > 0 && on.failed >= 2 * usersOn ? 1 : 0
    if (!(logOdds(usersOn - retrying, usersOff, percentage / 100) >= needed)) continue
    const odds = logOdds(on.failed, off.failed, on.requests / (on.requests + off.requests))
    if (!(odds >= Math.max(needed, best))) continue
    best = odds
    verdict =
      `At ${percentage}%, ${on.failed.toLocaleString('en')} of ${window.index > 0 ? 'the last ' : ''}` +
      `${counted(on.requests, 'request')} with the feature failed (${rate(on)}), against ` +
      `${off.failed.toLocaleString('en')} of ${off.requests.toLocaleString('en')} without it (${rate(off)}). ` +
      `The failures hit ${counted(usersOn, 'user')} with it and ${usersOff.toLocaleString('en')} without.`
  }
  return verdict
}

/** Hanging up is no failure. But a feature that never answers looks just so, where clients give up before `slow`. */
function drivesClientsAway({ on, off, left }: Evidence): boolean {
  const [withIt, without] = [on.requests + left.on, off.requests + left.off]
  return (
    left.on > withIt / 10 && logOdds(left.on, left.off, withIt / (withIt + without)) >= Math.log(10 / ALPHA)
  )
}

/** `process`: nothing, so the next step is due. */
export function waitingFor(
  { guard, minUsers, percentage }: Release,
  evidence: Evidence,
  secondsLeft: number,
): Extract<
  ReleaseProgress['waitingFor'],
  'ids' | 'outcomes' | 'users' | 'others' | 'clients' | 'hold' | 'process'
> {
  const { on, off, unplaced, users, failedInARow } = evidence
  const needed = Math.max(minUsers, guard ? 1 : 0)
  if (needed > 0 && on.requests + off.requests === 0) return unplaced > 0 ? 'ids' : 'outcomes'
  if (guard && drivesClientsAway(evidence)) return 'clients'
  if (countUsers(users) < needed || (guard && failedInARow >= DOWN)) return 'users'
  // Half of what the other side should have had by now, and no more than half of `minUsers`.
  const enough = (needed / 2) * Math.min(1, (100 - percentage) / percentage)
  if (guard && on.failed > 0 && off.requests < enough) return 'others'
  return secondsLeft > 0 ? 'hold' : 'process'
}
