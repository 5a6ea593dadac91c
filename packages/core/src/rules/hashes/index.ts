import { flagd, flagdLegacy } from './flagd.js'
import { flipper } from './flipper.js'
import { growthbook1, growthbook2 } from './growthbook.js'
import type { Hash } from './hash.js'
import { launchdarkly } from './launchdarkly.js'
import { unleash } from './unleash.js'

/** Whose buckets a rollout or split uses, so that no user changes sides in a move. */
export type HashName =
  'unleash' | 'launchdarkly' | 'growthbook-1' | 'growthbook-2' | 'flagd' | 'flagd-legacy' | 'flipper'

export const HASHES: Record<HashName, Hash> = {
  unleash,
  launchdarkly,
  'growthbook-1': growthbook1,
  'growthbook-2': growthbook2,
  flagd,
  'flagd-legacy': flagdLegacy,
  flipper,
}

export const HASH_NAMES = Object.keys(HASHES) as HashName[]
