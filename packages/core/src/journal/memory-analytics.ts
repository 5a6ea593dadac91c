import {
  runsOf,
  type AnalyticsBatch,
  type AnalyticsStore,
  type RunActivity,
  type UnitRecord,
  type UsageCount,
  type UsageSpan,
  type VariantTally,
} from '../features/analytics-store.js'
import { LIMITS } from '../limits.js'

const REMEMBERED_BATCHES = 10_000

export class MemoryAnalytics implements AnalyticsStore {
  private readonly batches = new Set<string>()
  private readonly series = new Map<string, { span: UsageSpan; hours: Map<number, number> }>()
  private readonly units = new Map<string, Map<string, UnitRecord>>()
  private readonly lastAt = new Map<string, number>()
  private unknown = 0
  private key: string | undefined

  async record({ id, usage, units }: AnalyticsBatch): Promise<void> {
    if (this.batches.has(id)) return
    this.batches.add(id)
    if (this.batches.size > REMEMBERED_BATCHES)
      this.batches.delete(this.batches.values().next().value as string)
    for (const count of usage) this.addCount(count)
    for (const unit of units) this.mergeUnit(unit)
    for (const { run, lastAt } of runsOf(units))
      this.lastAt.set(run, Math.max(this.lastAt.get(run) ?? 0, lastAt))
  }

  async usage(names: readonly string[], fromHour: number): Promise<UsageCount[]> {
    const wanted = new Set(names)
    return [...this.series.values()]
      .filter(({ span }) => wanted.has(span.name))
      .flatMap(({ span: { name, result, variant }, hours }) =>
        [...hours]
          .filter(([hour]) => hour >= fromHour)
          .map(([hour, count]) => ({ name, hour, result, variant, count })),
      )
  }

  async spans(): Promise<UsageSpan[]> {
    return [...this.series.values()].map(({ span }) => ({ ...span }))
  }

  async tally(run: string): Promise<VariantTally[]> {
    const tallies = new Map<string, VariantTally>()
    for (const { variant, exposedAt, convertedAt } of this.units.get(run)?.values() ?? []) {
      if (variant === null || exposedAt === null) continue
      const tally = tallies.get(variant) ?? { variant, units: 0, conversions: 0 }
      tally.units++
      if (convertedAt !== null && convertedAt >= exposedAt) tally.conversions++
      tallies.set(variant, tally)
    }
    return [...tallies.values()]
  }

  async hashKey(proposed: string): Promise<string> {
    return (this.key ??= proposed)
  }

  async prune(beforeHour: number): Promise<void> {
    for (const [key, { span, hours }] of this.series) {
      for (const hour of hours.keys()) if (hour < beforeHour) hours.delete(hour)
      if (span.result === 'unknown' && span.lastHour < beforeHour && this.series.delete(key)) this.unknown--
    }
  }

  async runs(): Promise<RunActivity[]> {
    return Array.from(this.lastAt, ([run, lastAt]) => ({ run, lastAt }))
  }

  async dropRun(run: string): Promise<void> {
    this.units.delete(run)
    this.lastAt.delete(run)
  }

  private addCount({ name, result, variant, hour, count }: UsageCount): void {
    const key = `${name}\n${result}\n${variant}`
    if (result === 'unknown' && !this.series.has(key)) {
      if (this.unknown >= LIMITS.unknownNames) return
      this.unknown++
    }
    const series = this.series.get(key) ?? {
      span: { name, result, variant, firstHour: hour, lastHour: hour },
      hours: new Map<number, number>(),
    }
    series.span.firstHour = Math.min(series.span.firstHour, hour)
    series.span.lastHour = Math.max(series.span.lastHour, hour)
    series.hours.set(hour, (series.hours.get(hour) ?? 0) + count)
    this.series.set(key, series)
  }

  private mergeUnit(record: UnitRecord): void {
    const units = this.units.get(record.run) ?? new Map<string, UnitRecord>()
    const known = units.get(record.unit) ?? record
    const first = (record.exposedAt ?? Infinity) < (known.exposedAt ?? Infinity) ? record : known
    const last = (record.convertedAt ?? -Infinity) > (known.convertedAt ?? -Infinity) ? record : known
    units.set(record.unit, { ...first, convertedAt: last.convertedAt })
    this.units.set(record.run, units)
  }
}
