// Counts distinct users without their ids: each is one of 2^20 numbers, of which the smallest 1,000 are kept.

export const USER_SLOTS = 2 ** 20
const KEPT_USERS = 1000

/** `slots` stays in order. */
export function addUser(slots: number[], slot: number): void {
  if (slot >= (slots[KEPT_USERS - 1] ?? USER_SLOTS)) return
  let [from, to] = [0, slots.length]
  while (from < to) {
    const middle = (from + to) >> 1
    if ((slots[middle] as number) < slot) from = middle + 1
    else to = middle
  }
  if (slots[from] === slot) return
  slots.splice(from, 0, slot)
  if (slots.length > KEPT_USERS) slots.pop()
}

/** Beyond those that are kept, by how densely they lie. That is right to about 3%, up to some millions. */
export function countUsers(slots: readonly number[]): number {
  const last = slots[KEPT_USERS - 1]
  if (last === undefined) return slots.length
  return Math.max(KEPT_USERS, Math.round(-USER_SLOTS * Math.log(1 - (KEPT_USERS - 1) / (last + 1))))
}
