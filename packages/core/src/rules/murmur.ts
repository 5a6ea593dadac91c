// MurmurHash3 x86 32 over UTF-8, made to be paused after a prefix: a check then hashes only the id's own
// characters, and builds no string or buffer.

/** Variants are hashed from another start than rollouts, so that the two are independent. */
export const VARIANT_SEED = 86028157

/** The hash part-way through its input. */
export interface HashState {
  readonly hash: number
  /** Bytes that do not fill a block yet, and how many bits of them there are. */
  readonly block: number
  readonly bits: number
  readonly length: number
}

export function scramble(block: number): number {
  const k = Math.imul(block, 0xcc9e2d51)
  return Math.imul((k << 15) | (k >>> 17), 0x1b873593)
}

export function mix(hash: number, block: number): number {
  const h = hash ^ scramble(block)
  return (Math.imul((h << 13) | (h >>> 19), 5) + 0xe6546b64) | 0
}

/** The UTF-8 of a code point above ASCII, first byte lowest. Half a surrogate pair becomes U+FFFD. */
function utf8(point: number): number {
  const last = 0x80 | (point & 63)
  if (point < 0x800) return 0xc0 | (point >> 6) | (last << 8)
  if (point >= 0xd800 && point < 0xe000) return 0xbdbfef
  const middle = 0x80 | ((point >> 6) & 63)
  if (point < 0x10000) return 0xe0 | (point >> 12) | (middle << 8) | (last << 16)
  return 0xf0 | (point >> 18) | ((0x80 | ((point >> 12) & 63)) << 8) | (middle << 16) | (last << 24)
}

export function avalanche(unmixed: number): number {
  let hash = Math.imul(unmixed ^ (unmixed >>> 16), 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35)
  return hash ^ (hash >>> 16)
}

/** Hashes on from a state, byte by byte, and hands the new state to `done`: no object is made on the way. */
function feed<Result>(
  state: HashState,
  text: string,
  done: (hash: number, block: number, bits: number, length: number) => Result,
): Result {
  let { hash, block, bits, length } = state
  for (let index = 0; index < text.length; index++) {
    const point = text.codePointAt(index) as number
    if (point > 0xffff) index++
    let bytes = point > 0x7f ? utf8(point) : point
    do {
      block |= (bytes & 0xff) << bits
      length++
      bits += 8
      if (bits === 32) {
        hash = mix(hash, block)
        block = bits = 0
      }
      bytes >>>= 8
    } while (bytes !== 0)
  }
  return done(hash, block, bits, length)
}

const pause = (hash: number, block: number, bits: number, length: number): HashState => ({
  hash,
  block,
  bits,
  length,
})
const finish = (hash: number, block: number, _bits: number, length: number) =>
  avalanche(hash ^ scramble(block) ^ length)

export function startHash(prefix: string, seed: number): HashState {
  return feed(pause(seed | 0, 0, 0, 0), prefix, pause)
}

/** The hash of the prefix and `text`, signed: an unsigned result could need a heap number. */
export function finishHash({ hash, block, length }: HashState, text: string): number {
  return hashOn(hash, block, length, text)
}

/** The same from a state's fields, which a rule can hold itself: among many rules, each object is a cache miss. */
export function hashOn(start: number, rest: number, before: number, text: string): number {
  const { length } = text
  let hash = start
  let block = rest
  let bits = (before & 3) << 3
  // Ids are mostly ASCII, of which a character is a byte. Any other is noticed at the end, and hashed again.
  let seen = 0
  let index = 0
  for (; index + 3 < length; index += 4) {
    const a = text.charCodeAt(index)
    const b = text.charCodeAt(index + 1)
    const c = text.charCodeAt(index + 2)
    const d = text.charCodeAt(index + 3)
    const word = a | (b << 8) | (c << 16) | (d << 24)
    seen |= a | b | c | d
    hash = mix(hash, block | (word << bits))
    // In two steps, because a shift by 32 is none.
    block = (word >>> 1) >>> (31 - bits)
  }
  for (; index < length; index++) {
    const code = text.charCodeAt(index)
    seen |= code
    block |= code << bits
    bits += 8
    if (bits === 32) {
      hash = mix(hash, block)
      block = bits = 0
    }
  }
  if (seen > 0x7f) return feed(pause(start, rest, (before & 3) << 3, before), text, finish)
  return finish(hash, block, bits, before + length)
}
