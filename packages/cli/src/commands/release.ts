import { setTimeout as sleep } from 'node:timers/promises'
import type { Features, ReleaseOptions, ReleaseProgress } from '@togglery/core'
import { percentageOf } from '@togglery/core/adapter'
import {
  commaList,
  decimal,
  duration,
  durationText,
  suggestion,
  validName,
  wholeNumber,
} from '../arguments.js'
import { CommandError } from '../command-error.js'
import type { Session } from '../session.js'
import { releaseState, timeText } from '../terminal/features.js'
import { number, plural, print, printJson, quote, warn } from '../terminal/output.js'
import { hidePasswords } from '../terminal/passwords.js'
import { printFields } from '../terminal/table.js'
import { warnIfOverridden, warnOfNearMiss } from './switch.js'

const CONTROLS = {
  pause: 'pauseRelease',
  resume: 'resumeRelease',
  next: 'advanceRelease',
  abort: 'abortRelease',
} as const

type Verb = keyof typeof CONTROLS | 'status'

interface Input extends Partial<Record<Verb | 'wait' | 'json', boolean>> {
  name: string
  steps?: string
  hold?: string
  minUsers?: string
  slow?: string
  startAt?: string
  guard: boolean
}

const LOOK_EVERY_MS = 500
const REPEAT_AFTER_MS = 30_000

function optionsOf({ steps, hold, minUsers, slow, startAt, guard }: Input): ReleaseOptions {
  return {
    ...(steps !== undefined && {
      steps: commaList(steps).map((step) => decimal(step.replace(/%$/, ''), 'Each of --steps')),
    }),
    ...(hold !== undefined && { hold: duration(hold, '--hold', 's') / 1000 }),
    ...(minUsers !== undefined && { minUsers: wholeNumber(minUsers, '--min-users', 0) }),
    ...(slow !== undefined && { slow: duration(slow, '--slow', 'ms') }),
    ...(startAt !== undefined && { startAt }),
    ...(!guard && { guard }),
  }
}

function verbOf(input: Input, options: ReleaseOptions): Verb | undefined {
  const [verb, second] = ([...Object.keys(CONTROLS), 'status'] as Verb[]).filter((one) => input[one])
  if (second) throw new CommandError(`--${verb} and --${second} do not go together.`)
  if (verb && Object.keys(options).length > 0)
    throw new CommandError(
      `--${verb} takes none of the options that start a release.`,
      'To change those, abort it and start a new one.',
    )
  return verb
}

function notStored(features: Features, name: string): CommandError {
  const names = features.loaded().map(({ feature }) => feature.name)
  return new CommandError(`There is no stored feature ${quote(name)}.${suggestion(name, names)}`)
}

async function progressOf(features: Features, name: string): Promise<ReleaseProgress> {
  const progress = await features.releaseProgress(name)
  if (progress) return { ...progress, summary: hidePasswords(progress.summary) }
  if (features.loaded(name))
    throw new CommandError(`${quote(name)} has no release. "togglery release" without --status starts one.`)
  throw notStored(features, name)
}

const failures = ({ requests, failed }: ReleaseProgress['on']) =>
  `${number(failed)} of ${plural(requests, 'request')} failed`

function printProgress(name: string, { release, summary, users, on, off }: ReleaseProgress): void {
  const { steps, hold, minUsers, slow, guard } = release
  print(`${quote(name)}: ${summary}`)
  const seen = on.requests + off.requests > 0
  printFields([
    ['Release', releaseState(release)],
    ['Steps', [...steps, 100].map((step) => `${step}%`).join(', ')],
    [
      'Each lasts',
      `${durationText(hold * 1000)}${minUsers > 0 ? `, and until ${plural(minUsers, 'user')} had the feature` : ''}`,
    ],
    [
      'Guard',
      guard
        ? `a request fails by a 5xx, a throw, or taking over ${durationText(slow)}`
        : 'none: it never rolls back',
    ],
    ['With it', seen ? `${failures(on)}; it worked for ${plural(users, 'user')}` : ''],
    ['Without it', seen ? failures(off) : ''],
  ])
}

/** A line for each turn of events, and one now and then in between. Resolves once the release is over. */
async function follow(features: Features, name: string, quiet: boolean): Promise<ReleaseProgress> {
  let shown = { news: '', at: 0 }
  for (; ; await sleep(LOOK_EVERY_MS)) {
    const progress = await progressOf(features, name)
    const { release, waitingFor, summary, on, off } = progress
    const news = JSON.stringify([release.state, release.stages.length, waitingFor])
    if (
      !quiet &&
      waitingFor !== 'process' &&
      (news !== shown.news || Date.now() - shown.at > REPEAT_AFTER_MS)
    ) {
      const counts =
        waitingFor && on.requests + off.requests > 0
          ? ` With it ${failures(on)}; without it ${failures(off)}.`
          : ''
      print(`${timeText(new Date().toISOString())}  ${summary}${counts}`)
      shown = { news, at: Date.now() }
    }
    if (waitingFor === null) return progress
  }
}

/** A pipeline runs its command again with each deploy, which must not take a finished release back to its first step. */
async function start(session: Session, features: Features, { name, wait }: Input, options: ReleaseOptions) {
  const before = await features.get(name)
  const state = before?.release?.state
  const bare = Object.keys(options).length === 0
  if ((state === 'done' || state === 'rolled_back') && bare && wait)
    return warn(
      'This is the result of its last release. To start a new one, give --steps, or leave out --wait.',
    )
  if (state === 'done' && before && !before.killed && percentageOf(before) === 100)
    return warn(
      `${quote(name)} has been released already, so nothing changed. To ramp it up again, disable it first.`,
    )
  if (state && state !== 'done' && state !== 'rolled_back' && bare) return
  // Most likely a typo in the name of one that is under way.
  if (!before && bare && wait) throw notStored(features, name)
  const after = await features.release(name, options, session.author)
  if (state === 'done' || state === 'rolled_back')
    warn(`This is a new release. The last one was ${state === 'done' ? 'done' : 'rolled back'}.`)
  if (!before) warnOfNearMiss(features, name)
  else if (before.revision !== after.revision && percentageOf(before) > (after.release?.steps[0] ?? 100))
    warn(
      `${quote(name)} was at ${percentageOf(before)}% already. Those outside the first step lose it until their step comes.`,
    )
}

export async function release(session: Session, input: Input): Promise<number> {
  const name = validName(input.name)
  const options = optionsOf(input)
  const verb = verbOf(input, options)
  const toggles = await session.create({ creates: verb === undefined })
  const features = verb === 'status' ? session.featuresOf(toggles) : session.writable(toggles)
  if (verb === 'status' || input.wait) await toggles.ready()
  if (verb === undefined) await start(session, features, input, options)
  else if (verb !== 'status') await features[CONTROLS[verb]](name, session.author)

  let progress = await progressOf(features, name)
  if (!input.json) printProgress(name, progress)
  if (verb === undefined) await warnIfOverridden(session, toggles, features, name)
  if (input.wait && progress.waitingFor !== null) progress = await follow(features, name, Boolean(input.json))
  if (input.json) printJson(progress)
  return input.wait && progress.release.state === 'rolled_back' ? 1 : 0
}
