import { scaled } from './hash.js'

/** FNV-1a of 32 bits, over UTF-16 units. */
function fnv(text: string): number {
  let hash = 0x811c9dc5
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193)
  return hash >>> 0
}

export const growthbook1 = scaled(1000, (seed, id) => fnv(id + seed) % 1000)
export const growthbook2 = scaled(10_000, (seed, id) => fnv(String(fnv(seed + id))) % 10_000)
