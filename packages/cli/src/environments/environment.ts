import { fileURLToPath } from 'node:url'
import { createToggleApi } from '@togglery/core'
import type { Conditions, Entity, Feature, FeatureRepository, Features, ToggleOptions } from '@togglery/core'
import type { LoadedConfig } from '@togglery/core/adapter/node'
import { codeOf, CommandError, messageOf } from '../command-error.js'
import type { Session } from '../session.js'
import { sharedOptions } from '../stores/named-store.js'
import { isNewFile, openStore } from '../stores/open-store.js'
import { warn } from '../terminal/output.js'
import { hidePasswords } from '../terminal/passwords.js'
import { withProgress } from '../terminal/progress.js'
import { commandLine } from '../terminal/command-line.js'
import { openExport, type ExportFile } from './export-file.js'
import { findStore, type Found } from './find.js'
import { latched } from './latch.js'

/** A feature as it was when its store was read. */
export interface Held {
  feature: Feature
  grants: Entity[]
  /** With the `defaultConditions`. */
  conditions: Conditions
  /** Why it is broken. */
  problem: string | undefined
}

/** One side of a comparison: a store, as it stood at one revision. */
export interface Environment extends Omit<Found, 'place'> {
  location: string
  held: ReadonlyMap<string, Held>
  revision: number
  repository: FeatureRepository
  /** It refuses all but dry runs until `unlatch`. */
  features: Features
  unlatch(): void
  file: ExportFile | undefined
}

interface Use {
  /** For the target of a promotion. */
  writes?: boolean
  options: ToggleOptions
}

async function connect(
  session: Session,
  { place, name, argument }: Found,
  writes: boolean,
): Promise<{ repository: FeatureRepository; file?: ExportFile }> {
  if ('repository' in place) return place
  if ('file' in place) {
    const file = await openExport(place.file, name, writes)
    return { repository: file.repository, file }
  }
  if (isNewFile(place.url, session.cwd)) {
    throw new CommandError(
      `There is no SQLite database at ${session.path(place.url.address)}. Check the path, or create it with:`,
      `  ${commandLine(session, 'migrate', [], { store: argument })}`,
    )
  }
  const store = await openStore(place.url, session.cwd, !writes)
  session.onClose(store.close)
  return store
}

/** An SQLite file that is only read is opened by a URI, and must still be known for the same file. */
function locationOf(repository: FeatureRepository): string | undefined {
  const described = repository.describe?.()
  return described && hidePasswords(described.replace(/file:\S+\?mode=ro/, (uri) => fileURLToPath(uri)))
}

function unreadable(session: Session, { name, argument }: Found, error: unknown): CommandError {
  const problem = `Cannot read ${name}. ${messageOf(error)}`
  if (codeOf(error) !== 'STORE_NOT_MIGRATED') return new CommandError(problem)
  return new CommandError(
    `${problem.replace(/ Run "togglery migrate".*/, '')} Check the table's name, or create it with:`,
    `  ${commandLine(session, 'migrate', [], { store: argument })}`,
  )
}

async function open(session: Session, found: Found, use: Use): Promise<Environment> {
  const { writes = false, options } = use
  const { repository, file } = await connect(session, found, writes)
  const view = latched(repository)
  const toggles = createToggleApi({
    ...options,
    repository: view.repository,
    analytics: false,
    failFast: true,
    cache: { poll: 0, ttl: 0 },
    // A broken feature is part of the result, and any other failure is thrown.
    logger: {
      warn: (_details, message) => session.relaysWarnings && warn(hidePasswords(message)),
      error() {},
    },
  })
  session.onClose(() => toggles.close())
  await toggles.ready().catch((error: unknown) => {
    throw unreadable(session, found, error)
  })
  const { features } = toggles
  const held = features
    .loaded()
    .map(({ feature, grants, conditions, problem }): [string, Held] => [
      feature.name,
      { feature, grants: [...grants], conditions, problem },
    ])
  return {
    name: found.name,
    argument: found.argument,
    location: file?.location ?? locationOf(repository) ?? found.name,
    held: new Map(held),
    revision: toggles.status().stores[0]?.revision ?? 0,
    repository,
    features,
    unlatch: view.unlatch,
    file,
  }
}

/** Each entry of a journal has a random id, so no two stores share one, unless one is a copy of the other. */
async function shareHistory(both: Environment[]): Promise<boolean> {
  const [first, second] = await Promise.all(
    both.map(async ({ features }) => (await features.history(undefined, { limit: 1 }))[0]?.id),
  )
  return first === second && first !== undefined
}

/** Two names for one store would never differ, and a script would take that for good news. */
async function assertApart(from: Environment, to: Environment): Promise<void> {
  const samePlace = from.location === to.location
  const sameHistory = await shareHistory([from, to])
  const isBlank = from.revision + to.revision === 0
  if (from.argument === to.argument)
    throw new CommandError(`Both sides are ${from.name}. Give two different stores.`)
  // One description alone can stand for two stores, such as two schemas of a database.
  if (samePlace && (sameHistory || isBlank || from.file))
    throw new CommandError(`${from.name} and ${to.name} are the same store: ${from.location}.`)
  if (sameHistory)
    warn(`${from.name} and ${to.name} have the same history. They are one store, or one is a fresh copy.`)
}

/** As under `--store`, a broken configuration file does not block stores that need nothing from it. */
function configOf(session: Session): Promise<LoadedConfig | undefined> {
  return session.config(true).catch((error: unknown) => {
    if (session.flags.config !== undefined) throw error
    warn(`The configuration is not applied. ${hidePasswords(messageOf(error))}`)
    return undefined
  })
}

/** Opens and reads both sides. Only the second can be written, and only with `writes`. */
export async function openBoth(
  session: Session,
  stores: Record<'from' | 'to', [given: string, role: string]>,
  writes: boolean,
): Promise<[from: Environment, to: Environment]> {
  for (const flag of ['store', 'provider'] as const) {
    if (session.flags[flag] !== undefined)
      throw new CommandError(`--${flag} does not apply here: this command is given its two stores.`)
  }
  if (stores.from[0] === '-' && stores.to[0] === '-')
    throw new CommandError('Only one side can be standard input.')
  const source = await findStore(session, ...stores.from)
  const target = await findStore(session, ...stores.to)
  const options = sharedOptions(await configOf(session))
  const both = await withProgress('Reading the stores', () =>
    Promise.all([open(session, source, { options }), open(session, target, { options, writes })]),
  )
  await assertApart(...both)
  for (const { name, location, revision, held, file } of both) {
    // Redis has no tables whose absence would show a mistyped prefix.
    if (revision === 0 && held.size === 0 && !file)
      warn(`Nothing has ever been written to ${name}. If that is a surprise, check its address: ${location}.`)
  }
  return both
}
