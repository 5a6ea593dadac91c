import { sha1 } from '@noble/hashes/legacy.js'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import { scaled } from './hash.js'

/** The seed is `key.salt`, or a rollout's own seed. */
export const launchdarkly = scaled(2 ** 60, (seed, id) =>
  parseInt(bytesToHex(sha1(utf8ToBytes(`${seed}.${id}`))).slice(0, 15), 16),
)
