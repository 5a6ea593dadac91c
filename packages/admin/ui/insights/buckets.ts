import type { ToggleUsage } from '@togglery/core'

const HOUR = 3_600_000

export interface Bucket {
  from: number
  on: number
  off: number
}

/** The last `count` stretches of `hours` each, oldest first, aligned to the viewer's clock. */
export function bucketsOf(usage: ToggleUsage, count: number, hours: number): Bucket[] {
  const size = hours * HOUR
  const offset = Math.round(new Date().getTimezoneOffset() / 60) * HOUR
  const first = (Math.floor((Date.now() - offset) / size) - count + 1) * size + offset
  const buckets = Array.from({ length: count }, (_, index) => ({ from: first + index * size, on: 0, off: 0 }))
  for (const { at, on, off, unknown } of usage.hours) {
    const bucket = buckets[Math.min(count - 1, Math.floor((Date.parse(at) - first) / size))]
    if (!bucket) continue
    bucket.on += on
    bucket.off += off + unknown
  }
  return buckets
}

export const peakOf = (buckets: Bucket[]) => Math.max(1, ...buckets.map(({ on, off }) => on + off))
