// What stands in the way of promoting a feature, and what a person should know before agreeing to it.
import type { Feature } from '@togglery/core'
import { isUnderWay } from '@togglery/core/adapter'
import { blocksIn } from '../moving-in/move.js'
import type { Session } from '../session.js'
import { plural, quote } from '../terminal/output.js'
import { firstRollout, redrawn } from './buckets.js'
import { commandLine } from '../terminal/command-line.js'
import { grantsOnlyIn } from './compare.js'
import type { Environment, Held } from './environment.js'
import type { Step } from './plan.js'
import { releaseWords } from './report.js'

export interface Promotion {
  session: Session
  from: Environment
  to: Environment
  grants: boolean
}

export function obstacleTo(
  { name, source, target }: Step,
  { session, from, to }: Promotion,
): string | undefined {
  const release = target?.feature.release
  if (source.problem)
    return `${quote(name)} is broken in ${from.name}. Mend it there first. ${source.problem}`
  if (isUnderWay(release))
    return `${quote(name)} has a release in ${to.name}, ${releaseWords(release)}. Let it finish, or set it to 0% and end it: ${commandLine(session, 'release', [name], { abort: true, store: to.argument })}`
  if (source.feature.killed && !target?.feature.killed)
    return `${quote(name)} is killed in ${from.name}, and would not be in ${to.name}. Revive it in ${from.name} first.`
  return undefined
}

/** What a promotion leaves unequal, whether or not it changes anything else about the feature. */
export function leftBehind(name: string, { from, to, grants }: Promotion): string[] {
  const [source, target] = [from.held.get(name) as Held, to.held.get(name)]
  const { length: staying } = grants ? [] : grantsOnlyIn(source, target)
  return [
    target?.feature.killed && `${quote(name)} is killed in ${to.name}, and stays so until "togglery revive".`,
    source.feature.killed &&
      target?.feature.killed === false &&
      `${quote(name)} is killed in ${from.name}, and not in ${to.name}. A promotion copies no kill: use "togglery kill".`,
    staying > 0 &&
      `${quote(name)} has ${plural(staying, 'grant')} that ${to.name} will not get without --grants.`,
  ].filter((text) => typeof text === 'string')
}

/** Once someone has raised the percentage again, a rollback is old news. */
function ofRollback(held: Held | undefined, store: Environment): string[] {
  if (!held || held.problem || firstRollout(held.conditions)?.percentage !== 0) return []
  const { name, release } = held.feature
  if (release?.state !== 'rolled_back') return []
  return [`The release of ${quote(name)} in ${store.name} was rolled back. ${release.reason ?? ''}`.trim()]
}

function ofReleases({ name, source, target }: Step, { from, to }: Promotion): string[] {
  const { release } = source.feature
  const ofSource = isUnderWay(release)
    ? `${quote(name)} is in the middle of a release in ${from.name}, ${releaseWords(release)}. The release is not copied: ${to.name} gets the feature as it is now, and nothing there will raise it or roll it back.`
    : ofRollback(source, from)
  return [ofSource, ofRollback(target, to)].flat()
}

function ofUsers({ name, source, target }: Step, { to }: Promotion, after: Feature): string[] {
  if (!target || target.problem) return []
  const { rollout, variants } = redrawn(target, { ...source, feature: after })
  const moves = [
    rollout && 'some lose the feature and others gain it',
    variants && 'many get another variant',
  ]
  const cause = target.feature.seed === after.seed ? 'gets another "by", seed or hash' : 'gets another seed'
  const run = target.feature.runs.find(({ endedAt }) => endedAt === null)
  const endsRun = run && after.runs.some(({ id, endedAt }) => id === run.id && endedAt !== null)
  return [
    (rollout || variants) &&
      `${quote(name)} ${cause}, so users of ${to.name} are drawn anew: ${moves.filter(Boolean).join(', and ')}.`,
    endsRun &&
      `This ends the run of the experiment ${quote(name)} in ${to.name}. Its results stay${after.runs.length > target.feature.runs.length ? ', and a new run starts' : ''}.`,
  ].filter((text) => typeof text === 'string')
}

function ofEnvironments({ name, source }: Step, { from, to }: Promotion): string[] {
  const lists = blocksIn(source.feature).flatMap(({ environments }) => (environments ? [environments] : []))
  if (!lists.some((list) => list.includes(from.name) && !list.includes(to.name))) return []
  return [`${quote(name)} has an "environments" condition that lists ${from.name}, and not ${to.name}.`]
}

/** A feature keeps its seed through a rename, which is how its old self is recognised. */
function ofRename({ name, source, target }: Step, { session, from, to }: Promotion): string[] {
  if (target) return []
  const old = [...to.held.values()].find(
    ({ feature }) => feature.seed === source.feature.seed && !from.held.has(feature.name),
  )?.feature.name
  if (old === undefined) return []
  const rename = to.file ? '.' : `: ${commandLine(session, 'rename', [old, name], { store: to.argument })}`
  return [
    `${quote(name)} seems to be ${quote(old)} of ${to.name} under a new name, and would be created beside it. To keep its grants, kill and history, rename it there first${rename}`,
  ]
}

/** `after` is the feature as the target will store it. */
export function cautionsOn(step: Step, promotion: Promotion, after: Feature): string[] {
  if (step.target && step.fields.length === 0) return []
  return [ofReleases, ofUsers, ofEnvironments, ofRename].flatMap((of) => of(step, promotion, after))
}
