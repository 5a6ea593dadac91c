import { CommandError, messageOf } from '../command-error.js'
import { flagd } from './flagd/index.js'
import { flipper } from './flipper/index.js'
import { growthbook } from './growthbook/index.js'
import { launchdarkly } from './launchdarkly/index.js'
import { Move, type Moved } from './move.js'
import { pennant } from './pennant.js'
import type { MoveOptions, System } from './system.js'
import { unleash } from './unleash/index.js'

export const SYSTEMS = { unleash, launchdarkly, flagd, flipper, pennant, growthbook } satisfies Record<
  string,
  System
>

export type SystemName = keyof typeof SYSTEMS

export const SYSTEM_NAMES = Object.keys(SYSTEMS) as SystemName[]

export const MOVE_FLAGS: Record<keyof MoveOptions, string> = {
  sourceEnvironment: '--source-environment',
  oldSdk: '--old-sdk',
  segments: '--segments',
  group: '--group',
  actorPrefix: '--actor-prefix',
  entityType: '--entity-type',
}

/** Whose file it is, if that shows. */
export const systemOf = (document: unknown): SystemName | undefined =>
  SYSTEM_NAMES.find((name) => SYSTEMS[name].recognises(document))

export async function translate(
  name: SystemName,
  document: unknown,
  options: MoveOptions = {},
): Promise<Moved> {
  const system = SYSTEMS[name]
  for (const option of Object.keys(MOVE_FLAGS) as (keyof MoveOptions)[]) {
    if (options[option] !== undefined && !system.options.includes(option))
      throw new CommandError(`${MOVE_FLAGS[option]} means nothing for ${system.title}.`)
  }
  const remedy = `Import ${system.expects}.`
  if (!system.recognises(document)) {
    const other = systemOf(document)
    const hint = other ? `It looks like a file of ${SYSTEMS[other].title}: try --from ${other}.` : remedy
    throw new CommandError(`The source has no flags of ${system.title}.`, hint)
  }
  const move = new Move()
  try {
    await system.translate(document, move, options)
  } catch (error) {
    if (!(error instanceof TypeError || error instanceof RangeError)) throw error
    throw new CommandError(
      `The source does not have the shape of ${system.title}'s: ${messageOf(error)}.`,
      remedy,
    )
  }
  return move.finish()
}
