// Counts distinct users without their ids: each is one of 2^20 numbers, of which the smallest 1,000 are kept.

export const USER_SLOTS = 2 ** 20
export const KEPT_USERS = 1000

export const smallest = (slots: Iterable<number>): number[] =>
  [...new Set(slots)].sort((a, b) => a - b).slice(0, KEPT_USERS)

/** Beyond those that are kept, by how densely they lie. That is right to about 3%, up to some millions. */
export function countUsers(slots: readonly number[]): number {
  const last = slots[KEPT_USERS - 1]
  if (last === undefined) return slots.length
  return Math.max(KEPT_USERS, Math.round(-USER_SLOTS * Math.log(1 - (KEPT_USERS - 1) / (last + 1))))
}
