import { createHash } from 'node:crypto'

/** Grants are for users with ids below this, so that a feature's are one number. */
export const USERS = 2600
/** The user whose answers are part of a state. */
export const WITNESS = 7

export function bitsOf(entities) {
  const bytes = Buffer.alloc(USERS / 8)
  for (const { id } of entities) bytes[bytes.length - 1 - (id >> 3)] |= 1 << (id & 7)
  return BigInt(`0x${bytes.toString('hex')}`)
}

/** Of a list of `{ feature, grants, active }`, in any order. */
export function digestOf(features) {
  const lines = features.map(({ feature: { name, enabled, killed, description }, grants, active }) =>
    JSON.stringify([name, enabled, killed, description, grants.toString(16), active]),
  )
  return createHash('sha1').update(lines.sort().join('\n')).digest('hex').slice(0, 16)
}
