import { StoreError } from '@togglery/core'
import { marks } from '../sql/dialect.js'
import { regclassName } from '../sql/postgres.js'
import type { Reader } from '../sql/session.js'
import { showTable } from '../sql/table-name.js'
import type { Table, Tables } from './tables.js'

/** A restore that has replaced only the features' table looks like a rebuild of it, which must not count for long. */
const REBUILD_SECONDS = 60
/** How long a restore may take from making a table to locking it for its rows. */
const FILL_SECONDS = 3

export const notWhole = (sign: string, remedy: string): StoreError =>
  new StoreError(
    'STORE_UNAVAILABLE',
    `The store is not whole, as while a dump is being restored: ${sign}. Let the restore end, or run it again. ${remedy}`,
  )

/** pg_dump drops the keys first, and makes them last, after all the rows. */
async function postgresTables(reader: Reader, needed: Table[]): Promise<string> {
  const rows = await reader.select(
    `select relname::text, relfilenode::text, row_security_active(c.oid)
         and not exists (select from pg_policy where polrelid = c.oid) as hidden,
       relkind = 'r' and not exists (select from pg_index where indrelid = c.oid and indisunique) as keyless
     from pg_class c where c.oid in (${needed.map(() => 'to_regclass(?)').join(', ')}) order by 1`,
    needed.map(regclassName),
  )
  for (const { relname, hidden, keyless } of rows) {
    const table = showTable({ schema: needed[0]?.schema, name: String(relname) })
    if (keyless)
      throw notWhole(`the table ${table} has no primary key`, 'If there is none, put the key back.')
    if (!hidden) continue
    throw new StoreError(
      'STORE_UNAVAILABLE',
      `Row-level security hides every row of ${table} from this database user. ` +
        "Connect as the tables' owner, or give the user a policy on each table.",
    )
  }
  return rows.map((row) => row.relfilenode).join()
}

/** The server's time, and when each table was made, in seconds. One that is missing gives NaN. */
async function mysqlDates(reader: Reader, tables: Table[]) {
  const schema = tables[0]?.schema
  const names = tables.map(({ name }) => name)
  const rows = await reader.select(
    `select ${reader.dialect.asText('table_name')} as name, unix_timestamp(create_time) as made, unix_timestamp() as now
     from information_schema.tables
     where table_schema = ${schema === undefined ? 'database()' : '?'} and table_name in (${marks(names.length)})`,
    schema === undefined ? names : [schema, ...names],
  )
  // Some servers keep names in lower case.
  const made = ({ name }: Table) =>
    Number(rows.find((row) => String(row.name).toLowerCase() === name.toLowerCase())?.made ?? NaN)
  return { made, now: Number(rows[0]?.now) }
}

/**
 * A dump replaces one table after another, in the order of their names: the features first, then the batches, the
 * grants and the journal, and only then the meta table and the runs. A migration makes the runs after the features.
 * So features that are newer than both belong to another state than the head does.
 */
async function mysqlTables(reader: Reader, tables: Tables): Promise<string> {
  const { meta, features, batches, grants, runs } = tables
  // No table that a transaction has read can be dropped. So no restore starts between this check and the commit.
  const [found] = await reader.select(
    `select (select 1 from ${features.sql} where 1 = 0) as held,
       (select 1 from ${meta.sql} where togglery_key = 'head') as head`,
  )
  const { made, now } = await mysqlDates(reader, [meta, features, batches, grants, runs])
  // A meta table that has just been made counts only once it is filled. NaN passes no comparison.
  const lead = made(features) - Math.max(found?.head ? made(meta) : 0, made(runs))
  // Copying a server's files also dates them anew, but close together: so the doubt lasts only as long as the lead.
  const doubt = made(batches) < made(features) ? REBUILD_SECONDS : Math.max(lead, REBUILD_SECONDS)
  if (lead > 0 && now - made(features) < doubt) {
    throw notWhole(
      `the table ${showTable(features)} is newer than ${showTable(meta)}`,
      `If it was only rebuilt, run: optimize table ${meta.sql}`,
    )
  }
  return [meta, features, grants].map(made).join()
}

/**
 * Whether a restore may be about to fill a table of analytics, where a row of ours would stop it. On MySQL those come
 * after the meta table, and the usage is the very last. Call it in the transaction that writes.
 */
export async function awaitsAnalytics(reader: Reader, tables: Tables): Promise<boolean> {
  if (reader.dialect.name !== 'MySQL') return false
  const { features, runs, spans, units, usage } = tables
  const [found] = await reader.select(
    `select (select 1 from ${usage.sql} limit 1) as counts, (select 1 from ${spans.sql} limit 1) as spans,
       (select 1 from ${units.sql} where 1 = 0) as units, (select 1 from ${runs.sql} where 1 = 0) as runs`,
  )
  const { made, now } = await mysqlDates(reader, [features, runs, spans, units, usage])
  const isNew = (table: Table) => now - made(table) <= FILL_SECONDS
  if (made(usage) < made(features)) return [runs, spans, units].some(isNew)
  // Counts and spans are written together.
  return isNew(usage) && !found?.counts && Boolean(found?.spans)
}

/**
 * Refuses a new note that a restore may be about to bring as well, which would stop the restore. The notes come after
 * the meta table, so the other tables can look whole by then. Call it in the transaction that writes.
 */
export async function assertNotesFilled(reader: Reader, tables: Tables): Promise<void> {
  const { features, notes, runs } = tables
  if (reader.dialect.name === 'SQLite') return
  // Holds the table, so that it is not replaced before the commit.
  await reader.select(`select ${notes.select()} from ${notes.sql} where 1 = 0`)
  if (reader.dialect.name === 'PostgreSQL') return void (await postgresTables(reader, [notes]))
  const { made, now } = await mysqlDates(reader, [features, notes, runs])
  // A migration makes the runs before the notes, and a restore after them.
  if (made(runs) >= made(features) || now - made(notes) > FILL_SECONDS) return
  throw notWhole(`the table ${showTable(notes)} has only just been made`, 'If there is none, try again.')
}

/** Refuses tables that a restore has not finished with. Resolves to a text that changes when one is replaced. */
export async function inspectTables(reader: Reader, tables: Tables): Promise<string> {
  const { meta, features, grants, journal } = tables
  if (reader.dialect.name === 'PostgreSQL') return postgresTables(reader, [meta, features, grants, journal])
  // SQLite restores a dump in one transaction.
  return reader.dialect.name === 'MySQL' ? mysqlTables(reader, tables) : ''
}
