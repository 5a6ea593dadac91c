// Builds conditions. What is the same for everyone folds away, and blocks are joined so that a person can read them.
import type { Conditions, Operators } from '@togglery/core'
import { nameProblem } from '@togglery/core/store'

export type Scalar = string | number | boolean

export const ALWAYS: Conditions = Object.freeze({})
export const NEVER: Conditions = Object.freeze({ any: [] })

export const isScalar = (value: unknown): value is Scalar =>
  typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)

export const constant = (holds: boolean): Conditions => (holds ? ALWAYS : NEVER)

const isOnly = (block: Conditions, key: keyof Conditions) => Object.keys(block).join() === key

export function all(...given: Conditions[]): Conditions {
  if (given.includes(NEVER)) return NEVER
  const blocks = given.flatMap(({ all: inner = [], ...own }) => [own, ...inner])
  let joined: Conditions = {}
  const apart: Conditions[] = []
  for (const { requires, custom = {}, ...others } of blocks) {
    if (requires) joined.requires = [...new Set([...(joined.requires ?? []), ...requires])]
    for (const [attribute, test] of Object.entries(custom)) {
      if (Object.hasOwn(joined.custom ?? {}, attribute)) apart.push({ custom: { [attribute]: test } })
      else joined.custom = { ...joined.custom, [attribute]: test }
    }
    for (const [key, value] of Object.entries(others)) {
      if (key in joined) apart.push({ [key]: value })
      else joined = { ...joined, [key]: value }
    }
  }
  if (apart.length > 0) joined.all = apart
  return Object.keys(joined).length === 0 ? ALWAYS : joined
}

export function any(...given: Conditions[]): Conditions {
  if (given.includes(ALWAYS)) return ALWAYS
  const blocks = given.flatMap((block) => (isOnly(block, 'any') ? (block.any ?? []) : [block]))
  return blocks.length > 1 ? { any: blocks } : (blocks[0] ?? NEVER)
}

export function not(block: Conditions): Conditions {
  if (block === ALWAYS || block === NEVER) return constant(block === NEVER)
  return block.not && isOnly(block, 'not') ? block.not : { not: block }
}

export const test = (attribute: string, operators: Operators | Scalar): Conditions => ({
  custom: { [attribute]: operators },
})

export const exists = (attribute: string): Conditions => test(attribute, { exists: true })
export const missing = (attribute: string): Conditions => test(attribute, { exists: false })
export const requires = (name: string): Conditions => ({ requires: [name] })

/** Strictly one of the values, but for the user's id, which is the same as text and as a number. */
export function equals(attribute: string, given: readonly Scalar[]): Conditions {
  const values = [...new Set(given)]
  const [first] = values
  if (first === undefined) return NEVER
  if (attribute === 'user_id' && values.every((id) => typeof id !== 'boolean' && !nameProblem(String(id))))
    return { user_ids: [...new Set(values.map(String))] }
  return test(attribute, values.length === 1 ? first : { in: values })
}

/** The same, or a list with such a member. */
export const includes = (attribute: string, values: readonly Scalar[]): Conditions =>
  attribute === 'user_id' || values.length === 0
    ? equals(attribute, values)
    : test(attribute, { some: { in: [...new Set(values)] } })

/** Whether a rollout has an id to go by. */
export const hasId = (attribute: string): Conditions => all(exists(attribute), not(test(attribute, '')))

/** A test that fails for a missing attribute, made to give that answer for one. */
export const orMissing = (attribute: string, block: Conditions, passes: boolean): Conditions =>
  passes ? any(block, missing(attribute)) : block

export type Order = 'lt' | 'lte' | 'gt' | 'gte'

export const SIGNS: Record<Order, string> = { lt: '<', lte: '<=', gt: '>', gte: '>=' }

/** For when the two sides of a comparison change places. */
export const MIRRORED: Record<Order, Order> = { lt: 'gt', lte: 'gte', gt: 'lt', gte: 'lte' }

export const inOrder = <T>(a: T, order: Order, b: T): boolean =>
  ({ lt: a < b, lte: a <= b, gt: a > b, gte: a >= b })[order]

/** The clock against an instant, in milliseconds. */
export function now(order: Order, instant: number): Conditions {
  const edge = new Date(order === 'gt' || order === 'lte' ? instant + 1 : instant).toISOString()
  return order.startsWith('g') ? { start_date: edge } : { end_date: edge }
}

/** The block, and all that are nested in it. */
export function* blocksOf(block: Conditions): Generator<Conditions> {
  yield block
  for (const inner of [...(block.all ?? []), ...(block.any ?? []), ...(block.not ? [block.not] : [])])
    yield* blocksOf(inner)
}
