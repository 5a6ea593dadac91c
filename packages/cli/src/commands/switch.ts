import { validateConditions } from '@togglery/core'
import type { Conditions, Entity, Feature, Features, ToggleApi } from '@togglery/core'
import { decimal, jsonObject, suggestion, validName } from '../arguments.js'
import { messageOf } from '../command-error.js'
import { commandLine } from '../terminal/command-line.js'
import type { Session } from '../session.js'
import { entitiesText, entityText, standing } from '../terminal/features.js'
import { plural, print, quote, warn } from '../terminal/output.js'
import { hidePasswords } from '../terminal/passwords.js'
import { entitiesOf, type IdOptions } from '../transfer/read-ids.js'
import { contextWith, explain } from './check.js'

interface Input extends IdOptions {
  name: string
  conditions?: string
  rollout?: string
}

const MOST_NAMED = 20

const named = (entities: Entity[]) => entitiesText({ entities, count: entities.length }, MOST_NAMED)

/** A typo in `enable` creates a second feature instead of failing, so a likely one is pointed out. */
export function warnOfNearMiss(features: Features, name: string): void {
  const others = features.loaded().map(({ feature }) => feature.name)
  // Names that differ only in their digits are a series.
  const stem = (text: string) => text.replace(/\d+/g, '')
  const hint = suggestion(
    name,
    others.filter((other) => stem(other) !== stem(name)),
  )
  if (hint) warn(`${quote(name)} is a new feature.${hint}`)
}

/** The write is done by now, so a chain that cannot be asked is only a warning. */
async function afterWrite(session: Session, toggles: ToggleApi, report: () => Promise<void>): Promise<void> {
  session.relaysWarnings = false
  try {
    await toggles.ready()
    await report()
  } catch (error) {
    warn(`The change is stored, but the chain could not be asked: ${hidePasswords(messageOf(error))}`)
  }
}

export function warnIfOverridden(session: Session, toggles: ToggleApi, features: Features, name: string) {
  return afterWrite(session, toggles, async () => {
    const { provider } = await explain(session, toggles, name, {})
    if (provider === features.provider) return
    const cause = provider
      ? `the provider ${quote(provider)} decides it first`
      : 'this store is not in the chain'
    warn(`Checks of ${quote(name)} do not follow this change: ${cause}.`)
  })
}

/** For --rollout beside --conditions, which must be one write: between two, everyone would have the feature. */
function withRollout(conditions: Conditions, percentage: number): Conditions {
  const { rollout } = conditions
  // Keeping `by` and `seed` keeps everyone in their bucket.
  return { ...conditions, rollout: typeof rollout === 'object' ? { ...rollout, percentage } : percentage }
}

function printStanding(session: Session, before: Feature | undefined, after: Feature): void {
  const remark = !before ? ' It is new.' : before.revision === after.revision ? ' Nothing changed.' : ''
  print(`${quote(after.name)} is ${standing(after)}.${remark}`)
  if (after.release?.state === 'paused')
    print(`Its release is paused, until: ${commandLine(session, 'release', [after.name], { resume: true })}`)
  if (after.release?.state === 'rolled_back' && after.enabled && !after.killed)
    print(
      `Its last release was rolled back. To start a new one: ${commandLine(session, 'release', [after.name])}`,
    )
}

export async function enable(session: Session, input: Input): Promise<void> {
  const name = validName(input.name)
  const entities = await entitiesOf(session, input)
  const percentage =
    input.rollout === undefined ? undefined : decimal(input.rollout.replace(/%$/, ''), '--rollout')
  const given = input.conditions === undefined ? undefined : jsonObject(input.conditions, '--conditions')
  const conditions = validateConditions(
    percentage === undefined ? (given ?? {}) : withRollout(given ?? {}, percentage),
  )

  const toggles = await session.create({ creates: true })
  const features = session.writable(toggles)
  const before = await features.get(name)
  let after: Feature
  if (given) after = await features.enable(name, conditions, session.author)
  else if (percentage !== undefined) after = await features.setRollout(name, percentage, session.author)
  else if (entities.length === 0) after = await features.enable(name, undefined, session.author)
  else after = before ?? (await features.add(name, false, session.author))

  if (entities.length === 0 || given || percentage !== undefined) printStanding(session, before, after)
  if (entities.length > 0) {
    await features.enableFor(name, entities, session.author)
    print(`${quote(name)} is granted to ${named(entities)}.`)
  }
  if (after.killed) warn(`It stays off for everyone until "togglery revive".`)
  if (!before) warnOfNearMiss(features, name)
  await warnIfOverridden(session, toggles, features, name)
}

async function revoke(session: Session, name: string, entities: Entity[]): Promise<void> {
  const toggles = await session.create()
  const features = session.writable(toggles)
  const before = await features.get(name)
  // Core would name one entity that still has the feature. Below, each is named with its reason.
  session.relaysWarnings = false
  const after = await features.disableFor(name, entities, session.author)
  const who = named(entities)
  const changed = before?.revision !== after.revision
  print(changed ? `${quote(name)} is no longer granted to ${who}.` : `${who} had no grant of ${quote(name)}.`)
  await afterWrite(session, toggles, async () => {
    for (const one of entities) {
      const { active, reason, provider } = await explain(session, toggles, name, contextWith({}, [one]))
      if (!active) continue
      print(`${entityText(one)} still has it: ${reason}`)
      if (provider !== features.provider) continue
      const rule = one.type === 'user' ? `"not": ${JSON.stringify({ user_ids: [one.id] })}` : 'a "not" rule'
      print(`To shut them out, add ${rule} to its conditions.`)
    }
  })
}

/** A write that changes one flag, and what to say about it. */
const flip =
  (action: 'disable' | 'kill' | 'revive') =>
  async (session: Session, { name }: Input) => {
    const toggles = await session.create()
    const features = session.writable(toggles)
    const before = await features.get(name)
    const after = await features[action](name, session.author)
    printStanding(session, before, after)
    const grants = features.loaded(name)?.grants.size ?? 0
    if (grants > 0 && !after.enabled && !after.killed) {
      print(`It is still on through ${plural(grants, 'grant')}. "togglery kill" stops grants too.`)
    }
    await warnIfOverridden(session, toggles, features, name)
  }

export const kill = flip('kill')
export const revive = flip('revive')

export async function disable(session: Session, input: Input): Promise<void> {
  const entities = await entitiesOf(session, input)
  return entities.length > 0 ? revoke(session, input.name, entities) : flip('disable')(session, input)
}
