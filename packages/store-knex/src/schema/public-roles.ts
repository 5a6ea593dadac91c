import { doubleQuote } from '../sql/dialect.js'
import { regclassName } from '../sql/postgres.js'
import type { Reader, Session } from '../sql/session.js'
import type { Table } from './tables.js'

/** Supabase gives these roles every new table of `public`, and serves them to anyone who has its public key. */
const ROLES = `pg_roles where rolname in ('anon', 'authenticated') and rolname <> current_user`

/**
 * Takes new tables away from those roles. Row-level security would do that too, but it would also show empty tables
 * to an application whose user is not the one who migrates.
 */
export async function closeToPublicRoles(session: Session, tables: Table[]): Promise<void> {
  const roles = await session.select(`select rolname::text from ${ROLES}`)
  if (roles.length === 0 || tables.length === 0) return
  const from = roles.map(({ rolname }) => doubleQuote(String(rolname))).join(', ')
  await session.command(`revoke all on ${tables.map(({ sql }) => sql).join(', ')} from ${from}`)
}

/** Whether one of those roles can change the table. */
export async function isOpenToPublicRoles(reader: Reader, table: Table): Promise<boolean> {
  const rows = await reader.select(
    `select 1 from pg_class c, ${ROLES} and c.oid = to_regclass(?) and not relrowsecurity
       and has_table_privilege(pg_roles.oid, c.oid, 'update')`,
    [regclassName(table)],
  )
  return rows.length > 0
}
