import { createHash } from 'node:crypto'
import type { Dialect } from '../sql/dialect.js'

/** How an entity's id stands in the index of the grants: as SQL over the column, and for a given id. */
export interface GrantKey {
  sql: string
  of(id: string): string
}

// A PostgreSQL index entry holds 2,704 bytes, and a name and a type may take 1,020 each.
const LONGEST_ID = 600

// `decode` is the only way from text to bytes that an index may use. No id starts with a control character.
const BYTES = `decode(replace(entity_id, chr(92), repeat(chr(92), 2)), 'escape')`
const HASHED: GrantKey = {
  sql: `(case when octet_length(entity_id) <= ${LONGEST_ID} then entity_id else chr(1) || encode(sha256(${BYTES}), 'hex') end)`,
  of: (id) =>
    Buffer.byteLength(id) <= LONGEST_ID ? id : `\x01${createHash('sha256').update(id).digest('hex')}`,
}
const PLAIN: GrantKey = { sql: 'entity_id', of: (id) => id }

export const grantKey = (dialect: Dialect): GrantKey => (dialect.name === 'PostgreSQL' ? HASHED : PLAIN)
