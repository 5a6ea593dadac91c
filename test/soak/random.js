import { createHash } from 'node:crypto'

/** The same draws for the same seed, which may be any text. */
export function randomFrom(seed) {
  let draws = 0
  const below = (limit) => createHash('sha1').update(`${seed} ${draws++}`).digest().readUInt32BE() % limit
  return {
    below,
    pick: (list) => list[below(list.length)],
    shuffle(list) {
      const left = [...list]
      return list.map(() => left.splice(below(left.length), 1)[0])
    },
  }
}
