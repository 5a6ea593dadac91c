import { parseBooleanOrNull, type Feature } from '@togglery/core'
import { completeFeature } from '@togglery/core/store'
import type { Row, Value } from '../sql/dialect.js'

/** How one kind of field is kept in a column. `write` gives undefined for a value that the column would alter. */
interface Codec {
  write(value: unknown): Value | undefined
  read(stored: unknown): unknown
}

// With the u flag, \p{Cs} matches only half of a surrogate pair.
const UNSTORABLE = /[\0\p{Cs}]/u

/** Whether a database can hold this text, or be asked for it. JSON always is: it escapes both. */
export const isStorable = (text: string): boolean => !UNSTORABLE.test(text)

/** Text that is not JSON comes back as it is: core then turns that one feature off, and says why. */
export function parseOrKeep(text: unknown): unknown {
  try {
    return JSON.parse(String(text))
  } catch {
    return text
  }
}

const text: Codec = {
  write: (value) => (typeof value === 'string' && isStorable(value) ? value : undefined),
  read: String,
}
const whole: Codec = {
  write: (value) => (Number.isSafeInteger(value) ? (value as number) : undefined),
  read: Number,
}
const json: Codec = { write: (value) => JSON.stringify(value), read: parseOrKeep }
const flag: Codec = {
  write: (value) => (typeof value === 'boolean' ? value : undefined),
  // SQLite and MySQL let a person type other values here. Core takes those for a broken feature.
  read: (stored) => parseBooleanOrNull(stored) ?? String(stored),
}

const FIELDS: [field: keyof Feature, column: string, codec: Codec][] = [
  ['name', 'name', text],
  ['enabled', 'enabled', flag],
  ['killed', 'killed', flag],
  ['conditions', 'conditions', json],
  ['variants', 'variants', json],
  ['description', 'description', text],
  ['tags', 'tags', json],
  ['seed', 'seed', text],
  ['goal', 'goal', text],
  ['sampleSize', 'sample_size', whole],
  ['runs', 'runs', json],
  ['revision', 'revision', whole],
  ['createdAt', 'created_at', text],
  ['updatedAt', 'updated_at', text],
]

/** The order of `toRow`'s values. */
export const FEATURE_COLUMNS = [...FIELDS.map(([, column]) => column), 'extra']

/** `extra` takes, as JSON, the fields that have no column and the values that do not fit theirs. */
export function toRow(feature: Feature): Value[] {
  const extra = new Map<string, unknown>(Object.entries(feature))
  const values = FIELDS.map(([field, , codec]) => {
    const value = feature[field] == null ? null : codec.write(feature[field])
    if (value !== undefined) extra.delete(field)
    return value ?? null
  })
  return [...values, extra.size > 0 ? JSON.stringify(Object.fromEntries(extra)) : null]
}

export function fromRow(row: Row): Feature {
  const extra = row.extra === null ? null : parseOrKeep(row.extra)
  const fields: Record<string, unknown> = typeof extra === 'object' ? { ...extra } : {}
  for (const [field, column, codec] of FIELDS) {
    if (row[column] !== null) fields[field] = codec.read(row[column])
  }
  return completeFeature(fields as { name: string })
}
