import type { UsageCount } from '../features/analytics-store.js'
import { HOUR } from './usage-recorder.js'

/** How one name was answered over a stretch of time, in all processes. */
export interface ToggleUsage {
  name: string
  on: number
  off: number
  /** Checks while no provider defined it. */
  unknown: number
  /** The part of `on` that came from `variant` calls. */
  variants: { name: string; count: number }[]
  /** Oldest first, and only the hours that had checks. `at` is the start of the hour, in ISO 8601. */
  hours: { at: string; on: number; off: number; unknown: number }[]
}

export const hourToIso = (hour: number) => new Date(hour * HOUR).toISOString()

export function usageByName(names: readonly string[], counts: UsageCount[]): ToggleUsage[] {
  const usages = new Map<string, ToggleUsage>(
    names.map((name) => [name, { name, on: 0, off: 0, unknown: 0, variants: [], hours: [] }]),
  )
  for (const { name, hour, result, variant, count } of counts.sort((a, b) => a.hour - b.hour)) {
    const usage = usages.get(name)
    if (!usage) continue
    const at = hourToIso(hour)
    let last = usage.hours.at(-1)
    if (last?.at !== at) usage.hours.push((last = { at, on: 0, off: 0, unknown: 0 }))
    last[result] += count
    usage[result] += count
    if (variant === '') continue
    const served = usage.variants.find((known) => known.name === variant)
    if (served) served.count += count
    else usage.variants.push({ name: variant, count })
  }
  for (const { variants } of usages.values()) variants.sort((a, b) => (a.name < b.name ? -1 : 1))
  return [...usages.values()]
}
