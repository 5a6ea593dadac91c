import type { ToggleUsage } from '@togglery/core'
import { compact } from '../words/format.js'
import { t } from '../words/translate.js'
import { bucketsOf, peakOf } from './buckets.js'

const BARS = 21
const HEIGHT = 24

/** A week of checks. The coloured part of each bar was answered with on. */
export function Sparkline({ usage }: { usage: ToggleUsage }) {
  const count = usage.on + usage.off + usage.unknown
  if (count === 0) return <span class="muted">{t('usage.none')}</span>
  const buckets = bucketsOf(usage, BARS, 8)
  const scale = HEIGHT / peakOf(buckets)
  const bars = (heightOf: (bucket: (typeof buckets)[number]) => number) =>
    buckets.map((bucket, index) => `M${index * 4 + 1.5} ${HEIGHT}v${-heightOf(bucket)}`).join('')
  const label = t('usage.week', { count, on: usage.on })
  return (
    <span class="sparkline" role="img" aria-label={label} title={label}>
      <span>{compact(count)}</span>
      <svg viewBox={`0 0 ${BARS * 4} ${HEIGHT}`}>
        <path class="all" d={bars(({ on, off }) => Math.max(1, (on + off) * scale))} />
        <path class="on" d={bars(({ on }) => on * scale)} />
      </svg>
    </span>
  )
}
