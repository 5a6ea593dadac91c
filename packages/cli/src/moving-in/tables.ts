// Pennant's and Flipper's tables, as the documents that their translators take. They are only read.
import type { Knex } from 'knex'
import { CommandError, messageOf } from '../command-error.js'
import { within } from '../deadline.js'
import type { Session } from '../session.js'
import { openKnex } from '../stores/clients.js'
import { isNewFile } from '../stores/open-store.js'
import { parseStoreUrl } from '../stores/store-url.js'
import type { Gates } from './flipper/index.js'

const LONGEST_SECONDS = 120

async function flipperTables(knex: Knex, table = 'flipper_gates'): Promise<unknown> {
  const features = new Map<string, Gates>()
  const gatesOf = (key: string) =>
    features.get(key) ?? (features.set(key, { boolean: null, actors: [], groups: [] }).get(key) as Gates)
  for (const key of await knex(table.replace(/gates$/, 'features')).pluck<string[]>('key')) gatesOf(key)
  const rows = await knex(table)
    .select<{ feature_key: string; key: string; value: string }[]>('feature_key', 'key', 'value')
    .orderBy(['feature_key', 'key', 'value'])
  for (const { feature_key, key, value } of rows) {
    const gates = gatesOf(feature_key)
    if (key === 'actors' || key === 'groups') gates[key]?.push(value)
    else gates[key as 'boolean'] = value
  }
  return { features: Object.fromEntries(features) }
}

const pennantTable = (knex: Knex, table = 'features') =>
  knex(table).select<unknown>('name', 'scope', 'value').orderBy('name')

export async function readTables(session: Session, source: string, system: string): Promise<unknown> {
  const url = parseStoreUrl(source, 'The source')
  if (url.kind === 'redis')
    throw new CommandError('Only an SQL database is read. From Redis, import the output of "flipper export".')
  if (isNewFile(url, session.cwd))
    throw new CommandError(`There is no SQLite database at ${session.path(url.address)}.`)
  const knex = await openKnex(url, session.cwd, true)
  session.onClose(() => knex.destroy())
  const read = async () => (system === 'flipper' ? flipperTables : pennantTable)(knex, url.table)
  return within(LONGEST_SECONDS, 'Reading the source', read()).catch((error: unknown) => {
    const hint = 'If the table has another name, add ?table=NAME to the URL.'
    throw new CommandError(`The source cannot be read: ${messageOf(error)}`, hint)
  })
}
