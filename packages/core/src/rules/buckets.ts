import { startHash, type HashState } from './murmur.js'

/** Buckets are counted in thousandths of a percent, so that comparing them is exact. */
export const STEPS_PER_PERCENT = 1000

export function bucketSeed(seed: string): HashState {
  return startHash(`${seed}:`, 0)
}

/** From 0 to 99,999. The whole percent is the one that Unleash gives, less one. */
export function bucketOf(hash: number): number {
  const low = ((hash >>> 0) % 100_000) | 0
  return (low % 100) * STEPS_PER_PERCENT + ((low / 100) | 0)
}
