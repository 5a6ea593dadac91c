import { createHash } from 'node:crypto'
import { marks, type Dialect } from '../sql/dialect.js'

/** How an entity's id stands in the index of the grants: as SQL over the column, and for a given id. */
export interface GrantKey {
  sql: string
  of(id: string): string
  /** The condition for a feature, a type and that many keys, which are bound in this order. */
  among(table: string, count: number): string
}

// A PostgreSQL index entry holds 2,704 bytes, and a name and a type may take 1,020 each.
const LONGEST_ID = 600

// `decode` is the only way from text to bytes that an index may use. No id starts with a control character.
const BYTES = `decode(replace(entity_id, chr(92), repeat(chr(92), 2)), 'escape')`
const KEY = `(case when octet_length(entity_id) <= ${LONGEST_ID} then entity_id else chr(1) || encode(sha256(${BYTES}), 'hex') end)`

const HASHED: GrantKey = {
  sql: KEY,
  of: (id) =>
    Buffer.byteLength(id) <= LONGEST_ID ? id : `\x01${createHash('sha256').update(id).digest('hex')}`,
  // A lookup for each key. With `in`, a planner that underestimates the feature reads all of its grants.
  among: (table, count) => `id = any(array(
    select (select id from ${table} where feature = ? and entity_type = ? and ${KEY} = wanted)
    from unnest(array[${marks(count)}]::text[]) wanted))`,
}

const PLAIN: GrantKey = {
  sql: 't.entity_id',
  of: (id) => id,
  among: (_, count) => `feature = ? and entity_type = ? and entity_id in (${marks(count)})`,
}

export const grantKey = (dialect: Dialect): GrantKey => (dialect.name === 'PostgreSQL' ? HASHED : PLAIN)
