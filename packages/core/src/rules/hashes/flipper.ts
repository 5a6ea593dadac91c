import { utf8ToBytes } from '@noble/hashes/utils.js'
import { scaled } from './hash.js'

function crc32(text: string): number {
  let crc = -1
  for (const byte of utf8ToBytes(text)) {
    crc ^= byte
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (0xedb88320 & -(crc & 1))
  }
  return ~crc >>> 0
}

/** The seed is the feature's name, and whatever stands before the id in a `flipper_id`: `checkoutUser;`. */
export const flipper = scaled(100_000, (seed, id) => crc32(seed + id) % 100_000)
