import { avalanche, mix, scramble, VARIANT_SEED } from '../murmur.js'
import type { Hash } from './hash.js'

/** MurmurHash3 as Unleash's Node.js SDK has it: over the low byte of each UTF-16 unit, and not over UTF-8. */
function murmur(text: string, seed: number): number {
  let [hash, block] = [seed, 0]
  for (let index = 0; index < text.length; index++) {
    block |= (text.charCodeAt(index) & 0xff) << ((index & 3) * 8)
    if ((index & 3) < 3) continue
    hash = mix(hash, block)
    block = 0
  }
  return avalanche(hash ^ scramble(block) ^ text.length) >>> 0
}

/** The seed is the `groupId`. Unleash has whole percents; the thousandths are ours. */
export const unleash: Hash = {
  bucket: (seed) => (id) => {
    const hash = murmur(`${seed}:${id}`, 0)
    return (hash % 100) * 1000 + (Math.floor(hash / 100) % 1000)
  },
  place: (seed, total) => (id) => {
    const hash = murmur(`${seed}:${id}`, VARIANT_SEED)
    return (hash % total) + (hash >>> 8) / 2 ** 24
  },
}
