import { avalanche, mix, scramble } from '../murmur.js'
import { scaled } from './hash.js'

/** MurmurHash3 as flagd's Node.js SDK has it: whole UTF-16 units are rotated into a block, where they overlap. */
function murmur(text: string): number {
  let [hash, block] = [0, 0]
  for (let index = 0; index < text.length; index++) {
    const [unit, shift] = [text.charCodeAt(index), (index & 3) * 8]
    block ^= unit << shift
    if (shift < 24) continue
    hash = mix(hash, block ^ (unit >>> 8))
    block = 0
  }
  // It skips a last block whose top bit is set, as by an emoji or a Hangul letter.
  return avalanche(hash ^ (block > 0 ? scramble(block) : 0) ^ text.length)
}

/** From flagd 0.15 on. The seed stands straight before the id: it is the flag's key, or empty. */
export const flagd = scaled(2 ** 32, (seed, id) => murmur(seed + id) >>> 0)

/** Before that. A hash on the edge between two variants belongs to the first. */
export const flagdLegacy = scaled(2 ** 31, (seed, id) => Math.max(0, Math.abs(murmur(seed + id)) - 2 ** -12))
