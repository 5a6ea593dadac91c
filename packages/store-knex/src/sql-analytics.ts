import { setImmediate, setTimeout as sleep } from 'node:timers/promises'
import { LIMITS } from '@togglery/core'
import {
  runsOf,
  type AnalyticsBatch,
  type AnalyticsStore,
  type RunActivity,
  type UnitRecord,
  type UsageCount,
  type UsageSpan,
  type VariantTally,
} from '@togglery/core/store'
import { isStorable } from './journal/feature-row.js'
import type { Schema } from './schema/schema.js'
import type { Table } from './schema/tables.js'
import { awaitsAnalytics } from './schema/wholeness.js'
import { marks, type Row, type Value } from './sql/dialect.js'
import { insert } from './sql/insert.js'
import { rowsOf, scan, type Scan } from './sql/scan.js'
import type { Session } from './sql/session.js'

const HOUR_MS = 3_600_000
/** A day, and an hour for clocks that differ. */
const REMEMBER_BATCH_MS = 25 * HOUR_MS
/** A row among the batches, on which those who add undefined names take turns. */
const NAMES_LOCK = 'unknown-names'
const RESTORE_POLL_MS = 250
const PAGE = 2000
const UNITS_AT_ONCE = 10_000

const seriesOf = (row: Row) =>
  ({ name: row.name, result: row.result, variant: row.variant }) as Pick<
    UsageCount,
    'name' | 'result' | 'variant'
  >

/** One span for each series: a statement may not change a row twice. */
function spanRows(usage: readonly UsageCount[]): Value[][] {
  const spans = new Map<string, [string, string, string, number, number]>()
  for (const { name, result, variant, hour } of usage) {
    const key = JSON.stringify([name, result, variant])
    const [, , , first = hour, last = hour] = spans.get(key) ?? []
    spans.set(key, [name, result, variant, Math.min(first, hour), Math.max(last, hour)])
  }
  return [...spans.values()]
}

/** Usage counts and experiment units. The database does the adding, so any number of processes may report. */
export class SqlAnalytics implements AnalyticsStore {
  #nextSweep = 0

  constructor(private readonly schema: Schema) {}

  async record({ id, usage, units }: AnalyticsBatch): Promise<void> {
    const { tables } = this.schema
    const { batches } = tables
    await this.#forgetOldBatches()
    const store = async (session: Session) => {
      if (await awaitsAnalytics(session, tables)) return false
      const isNew = await insert(session, batches.sql, batches.columns, [[id, Date.now()]], 'keep')
      if (!isNew) return true
      await this.#addUsage(session, await this.#withinLimit(session, usage))
      await this.#mergeUnits(session, units)
      return true
    }
    while (!(await this.schema.write(store))) await sleep(RESTORE_POLL_MS)
  }

  async usage(names: readonly string[], fromHour: number): Promise<UsageCount[]> {
    const wanted = new Set(names.filter(isStorable))
    if (wanted.size === 0) return []
    const where: Scan['where'] = [
      `name in (${marks(wanted.size)}) and hour >= ?`,
      [...wanted, Math.max(0, fromHour)],
    ]
    const counts = await this.#all(this.schema.tables.usage, where, (row) => ({
      ...seriesOf(row),
      hour: Number(row.hour),
      count: Number(row.checks),
    }))
    return counts.filter(({ name }) => wanted.has(name))
  }

  spans(): Promise<UsageSpan[]> {
    return this.#all(this.schema.tables.spans, undefined, (row) => ({
      ...seriesOf(row),
      firstHour: Number(row.first_hour),
      lastHour: Number(row.last_hour),
    }))
  }

  async tally(run: string): Promise<VariantTally[]> {
    const { db, tables } = this.schema
    const tallies = new Map<string, VariantTally>()
    for await (const [range, bindings] of this.#unitRanges(run)) {
      const rows = await db.select(
        `select ${db.dialect.asText('variant')} as shown, count(*) as units,
           count(case when converted_at >= exposed_at then 1 end) as conversions
         from ${tables.units.sql} where ${range} and variant is not null and exposed_at is not null group by variant`,
        bindings,
      )
      for (const row of rows) {
        const variant = row.shown as string
        const tally = tallies.get(variant) ?? { variant, units: 0, conversions: 0 }
        tally.units += Number(row.units)
        tally.conversions += Number(row.conversions)
        tallies.set(variant, tally)
      }
    }
    return [...tallies.values()]
  }

  async hashKey(proposed: string): Promise<string> {
    const { db, meta } = this.schema
    for (;;) {
      const { hash_key: stored } = await meta.read(db.reader('other'))
      if (stored !== undefined) return stored
      await this.schema.write((session) => meta.setIfMissing(session, 'hash_key', proposed))
    }
  }

  async prune(beforeHour: number): Promise<void> {
    const { db, tables } = this.schema
    // An hour at a time, to hold no lock for long.
    for (;;) {
      const [{ oldest } = {}] = await db.select(`select min(hour) as oldest from ${tables.usage.sql}`)
      if (oldest == null || Number(oldest) >= beforeHour) break
      await this.#delete(tables.usage, 'hour = ?', [Number(oldest)])
    }
    await this.#delete(tables.spans, `result = 'unknown' and last_hour < ?`, [beforeHour])
  }

  runs(): Promise<RunActivity[]> {
    return this.#all(this.schema.tables.runs, undefined, (row) => ({
      run: row.run as string,
      lastAt: Number(row.last_at),
    }))
  }

  async dropRun(run: string): Promise<void> {
    for await (const [range, bindings] of this.#unitRanges(run)) {
      await this.#delete(this.schema.tables.units, range, bindings)
    }
    // Last, so that a drop which is cut short is taken up again.
    await this.#delete(this.schema.tables.runs, 'run = ?', [run])
  }

  /** Visitors can make up names. Once the store has its fill of undefined ones, the counts of others are dropped. */
  async #withinLimit(session: Session, usage: readonly UsageCount[]): Promise<readonly UsageCount[]> {
    const { spans, batches } = this.schema.tables
    const names = [...new Set(usage.filter(({ result }) => result === 'unknown').map(({ name }) => name))]
    if (names.length === 0) return usage
    const unknown = `from ${spans.sql} where result = 'unknown'`
    const newNames = async () => {
      const sql = `select ${spans.select(['name'])} ${unknown} and name in (${marks(names.length)})`
      const stored = new Set((await session.select(sql, names)).map((row) => row.name))
      return names.filter((name) => !stored.has(name))
    }
    if ((await newNames()).length === 0) return usage
    await upsert(session, batches, [[NAMES_LOCK, Date.now()]], [takeIf(session, batches, 'recorded_at', '>')])
    const [count] = await session.select(`select count(distinct name) as stored_names ${unknown}`)
    const room = Math.max(0, LIMITS.unknownNames - Number(count?.stored_names))
    const surplus = new Set((await newNames()).slice(room))
    return usage.filter(({ name, result }) => result !== 'unknown' || !surplus.has(name))
  }

  async #addUsage(session: Session, usage: readonly UsageCount[]): Promise<void> {
    const { usage: counts, spans } = this.schema.tables
    const rows = usage.map(({ name, hour, result, variant, count }) => [name, hour, result, variant, count])
    await upsert(session, counts, rows, [
      `checks = ${counts.sql}.checks + ${session.dialect.offered('checks')}`,
    ])
    await upsert(session, spans, spanRows(usage), [
      takeIf(session, spans, 'first_hour', '<'),
      takeIf(session, spans, 'last_hour', '>'),
    ])
  }

  async #mergeUnits(session: Session, records: readonly UnitRecord[]): Promise<void> {
    const { units, runs } = this.schema.tables
    const whole = (time: number | null) => (time === null ? null : Math.floor(time))
    const rows = records.map((it) => [
      it.run,
      it.unit,
      it.variant,
      whole(it.exposedAt),
      whole(it.convertedAt),
    ])
    // The variant comes first, because MySQL assigns in order and would compare with the new time.
    await upsert(session, units, rows, [
      takeIf(session, units, 'variant', '<', 'exposed_at'),
      takeIf(session, units, 'exposed_at', '<'),
      takeIf(session, units, 'converted_at', '>'),
    ])
    const activity = runsOf(records).map(({ run, lastAt }) => [run, lastAt])
    await upsert(session, runs, activity, [takeIf(session, runs, 'last_at', '>')])
  }

  async #forgetOldBatches(): Promise<void> {
    const now = Date.now()
    if (now < this.#nextSweep) return
    await this.#delete(this.schema.tables.batches, 'recorded_at < ?', [now - REMEMBER_BATCH_MS])
    this.#nextSweep = now + HOUR_MS
  }

  /** Conditions that cut a run's units into pieces, each brief enough for one statement. */
  async *#unitRanges(run: string): AsyncGenerator<[string, Value[]]> {
    const { db, tables } = this.schema
    const rest = 'run = ? and unit > ?'
    for (let after = ''; ; await setImmediate()) {
      const [last] = await db.select(
        `select unit from ${tables.units.sql} where ${rest} order by unit limit 1 offset ${UNITS_AT_ONCE - 1}`,
        [run, after],
      )
      if (!last) return yield [rest, [run, after]]
      yield [`${rest} and unit <= ?`, [run, after, last.unit as string]]
      after = last.unit as string
    }
  }

  async #all<T>(table: Table, where: Scan['where'], convert: (row: Row) => T): Promise<T[]> {
    const { key } = table.definition
    const pages = scan(this.schema.db.reader('other'), {
      table: table.sql,
      read: rowsOf(table.select()),
      where,
      key: key.map((column) => `t.${column}`),
      keyOf: (row) => key.map((column) => row[column] as Value),
      rows: PAGE,
    })
    const all: T[] = []
    for await (const rows of pages) all.push(...rows.map(convert))
    return all
  }

  async #delete(table: Table, test: string, bindings: Value[]): Promise<void> {
    await this.schema.write((session) => session.run(`delete from ${table.sql} where ${test}`, bindings))
  }
}

/** Every process locks rows in the same order, so none can deadlock with another. The key's columns come first. */
async function upsert(session: Session, table: Table, rows: Value[][], set: string[]): Promise<void> {
  const { key } = table.definition
  const sorted = rows
    .map((row) => ({ row, order: row.slice(0, key.length).join('\n') }))
    .sort((a, b) => (a.order < b.order ? -1 : 1))
    .map(({ row }) => row)
  await insert(session, table.sql, table.columns, sorted, { key, set })
}

/** An assignment that takes the offered value where the offered `by` is the lesser, or the greater, or the first. */
function takeIf(
  { dialect }: Session,
  table: Table,
  column: string,
  comparison: '<' | '>',
  by = column,
): string {
  const stored = `${table.sql}.${by}`
  return `${column} = case when ${stored} is null or ${dialect.offered(by)} ${comparison} ${stored}
    then ${dialect.offered(column)} else ${table.sql}.${column} end`
}
