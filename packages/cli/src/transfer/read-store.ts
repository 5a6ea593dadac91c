import { createToggleApi, validateConditions } from '@togglery/core'
import type { Entity, Feature, ImportedFeature } from '@togglery/core'
import type { KnexLayout } from '@togglery/store-knex'
import { oneOf } from '../arguments.js'
import { CommandError, messageOf } from '../command-error.js'
import { within } from '../deadline.js'
import type { Session } from '../session.js'
import { openKnex, openRedis } from '../stores/clients.js'
import { isNewFile, openStore } from '../stores/open-store.js'
import { parseStoreUrl, type StoreUrl } from '../stores/store-url.js'
import { quote } from '../terminal/output.js'

export interface StoreOptions {
  from?: string
  grantsTable?: string
  entityType?: string[]
}

export interface Contents {
  features: ImportedFeature[]
  /** A sentence for each row that was not taken as it stands. */
  leftOut: string[]
}

export const LAYOUTS = ['feature-toggle', 'laravel-feature', 'featurebox'] as const
const LONGEST_SECONDS = 120

export function entityTypesOf(pairs: string[] | undefined): Record<string, string> | undefined {
  const entries = pairs?.map((pair) => {
    const [, name, type] = /^(.+)=(.+)$/.exec(pair) ?? []
    if (name && type) return [name, type] as const
    throw new CommandError(
      `--entity-type takes CLASS=TYPE, such as 'App\\Models\\Customer=user'; not ${quote(pair)}.`,
    )
  })
  return entries && Object.fromEntries(entries)
}

/** FeatureBox skips a condition that is null. */
const withoutNulls = (conditions: unknown) =>
  typeof conditions === 'object' && conditions !== null && !Array.isArray(conditions)
    ? Object.fromEntries(Object.entries(conditions).filter(([, value]) => value !== null))
    : conditions

/** Only what the package stores, so that a second import keeps what has been added in Togglery since. */
function moved({ name, enabled, createdAt, updatedAt }: Feature): ImportedFeature {
  return { name, enabled, createdAt, updatedAt }
}

async function readTables(
  session: Session,
  url: StoreUrl,
  layout: KnexLayout,
  options: StoreOptions,
): Promise<Contents> {
  const entityTypes = entityTypesOf(options.entityType)
  const knex = await openKnex(url, session.cwd, true)
  session.onClose(() => knex.destroy())
  const { KnexReadOnlyRepository } = await import('@togglery/store-knex')
  const repository = new KnexReadOnlyRepository(knex, {
    layout,
    table: url.table,
    grantsTable: options.grantsTable,
    entityTypes,
  })
  const contents = await repository.read()
  const leftOut = contents.leftOut.map(({ message }) => message)
  const grants = new Map<string, Entity[]>()
  for (const { feature, entity } of contents.grants)
    if (!grants.get(feature)?.push(entity)) grants.set(feature, [entity])
  const features = contents.features.flatMap((feature): ImportedFeature[] => {
    if (layout === 'feature-toggle') return [moved(feature)]
    if (layout === 'laravel-feature') return [{ ...moved(feature), grants: grants.get(feature.name) ?? [] }]
    try {
      return [{ ...moved(feature), conditions: validateConditions(withoutNulls(feature.conditions)) }]
    } catch (error) {
      // Without its conditions it would be on for everyone.
      leftOut.push(`The feature ${quote(feature.name)} was left out. ${messageOf(error)}`)
      return []
    }
  })
  return { features, leftOut }
}

async function readRedisKey(session: Session, url: StoreUrl, layout: KnexLayout): Promise<Contents> {
  if (layout !== 'feature-toggle')
    throw new CommandError(`${layout} keeps its features in an SQL database, not in Redis.`)
  const client = openRedis(url, session.cwd)
  session.onClose(() => client.disconnect())
  const { LaravelRedisRepository } = await import('@togglery/store-redis')
  const repository = new LaravelRedisRepository(client, { key: url.key, prefix: url.prefix })
  const features = await repository.all()
  if (features.length === 0) {
    throw new CommandError(
      `There are no toggles in ${repository.describe()}. Give the key with ?key=, with Laravel's prefix before it.`,
    )
  }
  return { features: features.map(moved), leftOut: [] }
}

/** The features of a Laravel package's database, or of another Togglery store. The source is never written to. */
export async function readStore(session: Session, source: string, options: StoreOptions): Promise<Contents> {
  const layout = options.from === undefined ? undefined : oneOf(options.from, '--from', LAYOUTS)
  const url = parseStoreUrl(source, 'The source')
  if (isNewFile(url, session.cwd))
    throw new CommandError(`There is no SQLite database at ${session.path(url.address)}.`)
  if (layout) {
    const reading =
      url.kind === 'redis' ? readRedisKey(session, url, layout) : readTables(session, url, layout, options)
    return within(LONGEST_SECONDS, 'Reading the source', reading)
  }
  const store = await openStore(url, session.cwd, true)
  session.onClose(store.close)
  const toggles = createToggleApi({ repository: store.repository, analytics: false })
  session.onClose(() => toggles.close())
  const features = await toggles.features.export().catch((error: unknown) => {
    const hint = `For the database of a Laravel package, add --from with ${LAYOUTS.join(', ')}.`
    throw new CommandError(
      `The source cannot be read. ${messageOf(error).replace(/ Run "togglery migrate".*/, '')}`,
      hint,
    )
  })
  return { features, leftOut: [] }
}
