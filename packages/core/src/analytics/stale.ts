import { byName } from '../values/name.js'
import type { UsageSpan } from '../features/analytics-store.js'
import { hourToIso } from './usage-report.js'

/** A toggle that is probably ready to be cleaned up. */
export interface StaleToggle {
  name: string
  /** `undefined`: it is checked, but no provider defines it. */
  kind: 'never_checked' | 'not_checked' | 'always_on' | 'always_off' | 'undefined'
  /** ISO 8601: the hour since which that is so. Null for `never_checked`. */
  since: string | null
  /** The same in words. */
  reason: string
}

interface Catalogue {
  defined: ReadonlySet<string>
  /** Prerequisites are in use through their dependants, without checks of their own. */
  required: ReadonlySet<string>
}

const least = (spans: UsageSpan[]) => Math.min(...spans.map(({ firstHour }) => firstHour))
const latest = (spans: UsageSpan[]) => Math.max(...spans.map(({ lastHour }) => lastHour))

function judge(
  name: string,
  spans: UsageSpan[],
  catalogue: Catalogue,
  fromHour: number,
): StaleToggle | undefined {
  const stale = (kind: StaleToggle['kind'], words: string, hour: number) => {
    const since = hourToIso(hour)
    return { name, kind, since, reason: `${words} since ${since.slice(0, 10)}` }
  }
  const recent = spans.filter(({ lastHour }) => lastHour >= fromHour)
  if (!catalogue.defined.has(name)) {
    const unknown = recent.filter(
      ({ result, lastHour }) => result === 'unknown' && lastHour === latest(spans),
    )
    return unknown.length > 0
      ? stale('undefined', 'checked, but defined nowhere,', least(unknown))
      : undefined
  }
  if (catalogue.required.has(name)) return undefined
  if (spans.length === 0) return { name, kind: 'never_checked', since: null, reason: 'never checked' }
  if (recent.length === 0) return stale('not_checked', 'not checked', latest(spans))

  const { result } = recent[0] as UsageSpan
  const variants = new Set(recent.map(({ variant }) => variant).filter((variant) => variant !== ''))
  if (result === 'unknown' || variants.size > 1) return undefined
  const same = spans.filter(
    (span) => span.result === result && (span.variant === '' || variants.has(span.variant)),
  )
  const since = Math.max(least(same), latest(spans.filter((span) => !same.includes(span))) + 1)
  return since <= fromHour ? stale(`always_${result}`, `${result} for everyone`, since) : undefined
}

/** `fromHour` opens the stretch of time that counts as recent. */
export function findStale(spans: UsageSpan[], catalogue: Catalogue, fromHour: number): StaleToggle[] {
  const byToggle = new Map<string, UsageSpan[]>(Array.from(catalogue.defined, (name) => [name, []]))
  for (const span of spans) if (!byToggle.get(span.name)?.push(span)) byToggle.set(span.name, [span])
  return [...byToggle].flatMap(([name, own]) => judge(name, own, catalogue, fromHour) ?? []).sort(byName)
}
