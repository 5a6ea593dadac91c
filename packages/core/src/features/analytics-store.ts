/** How often one name gave one answer within one hour. */
export interface UsageCount {
  name: string
  /** Whole hours since 1970, in UTC. */
  hour: number
  /** `unknown`: no provider defined the name. */
  result: 'on' | 'off' | 'unknown'
  /** Empty unless the check was a `variant` call that gave one. */
  variant: string
  count: number
}

/** The first and last hour in which a name gave one answer. */
export type UsageSpan = Omit<UsageCount, 'hour' | 'count'> & { firstHour: number; lastHour: number }

/** What one process saw of one unit in one run of an experiment. Times are in milliseconds since 1970. */
export interface UnitRecord {
  run: string
  /** A keyed hash of the unit's id: 32 hexadecimal digits. */
  unit: string
  /** Null, like `exposedAt`, when this process saw only a conversion. */
  variant: string | null
  exposedAt: number | null
  convertedAt: number | null
}

/** A run that has units, and the latest exposure or conversion that was ever recorded for it. */
export interface RunActivity {
  run: string
  lastAt: number
}

export interface AnalyticsBatch {
  /** 24 hexadecimal digits. A batch is sent again under the same id when its outcome is unknown. */
  id: string
  /** At most 1,000 of each, with no key twice. */
  usage: readonly UsageCount[]
  units: readonly UnitRecord[]
}

export interface VariantTally {
  variant: string
  units: number
  conversions: number
}

/** The optional third interface of a store. Nothing here touches the features or the journal's head. */
export interface AnalyticsStore {
  /**
   * All or nothing, and once for each id (remember ids for a day). Counts are added up and widen their spans.
   * A unit keeps its earliest `exposedAt`, with that record's variant, and its latest `convertedAt`, so the
   * order in which processes report does not matter.
   */
  record(batch: AnalyticsBatch): Promise<void>
  /** The counts of up to 500 names, from that hour on, in any order. */
  usage(names: readonly string[], fromHour: number): Promise<UsageCount[]>
  /** One for each name, result and variant ever recorded, in any order. */
  spans(): Promise<UsageSpan[]>
  /** For each variant with an exposed unit: those units, and how many have `convertedAt >= exposedAt`. */
  tally(run: string): Promise<VariantTally[]>
  /** Stores `proposed` unless a key is stored already, and resolves to the stored one. */
  hashKey(proposed: string): Promise<string>
  /** Drops the counts before that hour, and the `unknown` spans that ended before it. Other spans stay. */
  prune(beforeHour: number): Promise<void>
  /** One for each run that has been recorded and not dropped, in any order. */
  runs(): Promise<RunActivity[]>
  /** Drops a run, with all its units. */
  dropRun(run: string): Promise<void>
}

/** The runs of a batch's units, each once. */
export function runsOf(units: readonly UnitRecord[]): RunActivity[] {
  const times = new Map<string, number>()
  for (const { run, exposedAt, convertedAt } of units) {
    times.set(run, Math.max(times.get(run) ?? 0, exposedAt ?? 0, convertedAt ?? 0))
  }
  return Array.from(times, ([run, lastAt]) => ({ run, lastAt: Math.floor(lastAt) }))
}
