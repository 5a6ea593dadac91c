import { marks, type Value } from './dialect.js'
import type { Session } from './session.js'

// Far below every database's limit on values and on packets, and brief for a synchronous driver.
const BATCH_VALUES = 3000
const BATCH_CHARACTERS = 500_000

function* batchesOf(rows: Iterable<readonly Value[]>): Generator<Value[]> {
  let values: Value[] = []
  let characters = 0
  for (const row of rows) {
    const size = row.reduce<number>((sum, value) => sum + (typeof value === 'string' ? value.length : 8), 0)
    if (values.length >= BATCH_VALUES || (values.length > 0 && characters + size > BATCH_CHARACTERS)) {
      yield values
      values = []
      characters = 0
    }
    values.push(...row)
    characters += size
  }
  if (values.length > 0) yield values
}

/** What to do where a row exists: leave it, or assign to it. Without one, that is an error. */
export type Conflict = 'keep' | { key: readonly string[]; set: readonly string[] }

/** Inserts any number of rows, in order. Resolves to the count that the database reports. */
export async function insert(
  session: Session,
  table: string,
  columns: readonly string[],
  rows: Iterable<readonly Value[]>,
  conflict?: Conflict,
): Promise<number> {
  const { dialect } = session
  const tuple = `(${marks(columns.length)})`
  const upsert =
    typeof conflict === 'object' ? ` ${dialect.onConflict(conflict.key)} ${conflict.set.join(', ')}` : ''
  let count = 0
  for (const values of batchesOf(rows)) {
    const tuples = Array<string>(values.length / columns.length).fill(tuple)
    const body = `${table} (${columns.join(', ')}) values ${tuples.join(', ')}`
    count += await session.run(
      conflict === 'keep' ? dialect.insertMissing(body) : `insert into ${body}${upsert}`,
      values,
    )
  }
  return count
}
