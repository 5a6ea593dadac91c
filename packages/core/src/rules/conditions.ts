import type { EntityId } from '../context/entity.js'
import type { Scalar } from './operands.js'
import type { Operators } from './operators.js'

export interface Rollout {
  /** From 0 to 100, in steps of 0.001. */
  percentage: number
  /** The attribute that picks the bucket. Default: `user_id`. */
  by?: string
  /** Default: the name that the feature was created with. */
  seed?: string
}

/**
 * When an enabled feature is on. Every key must hold, a missing attribute fails its test, and an empty list
 * matches no one.
 *
 * @example { user_roles: ['staff'], custom: { age: { gte: 18 } }, rollout: 25 }
 */
export interface Conditions {
  environments?: readonly string[]
  user_roles?: readonly string[]
  user_ids?: readonly EntityId[]
  /** `2025-12-31`, `2025-12-31 17:00` or ISO 8601. Without an offset, in the API's `timeZone`. */
  start_date?: string
  /** Like `start_date`. Without a time, that whole day is included. */
  end_date?: string
  custom?: Readonly<Record<string, Scalar | Operators>>
  rollout?: number | Rollout
  /** Toggles that must be on for the same context. */
  requires?: readonly string[]
  any?: readonly Conditions[]
  all?: readonly Conditions[]
  not?: Conditions
}

/** In the order of evaluation: the cheap ones first. */
export const CONDITION_KEYS = [
  'environments',
  'user_roles',
  'user_ids',
  'custom',
  'start_date',
  'end_date',
  'rollout',
  'any',
  'all',
  'not',
  'requires',
] as const satisfies readonly (keyof Conditions)[]

export function rolloutOf(rollout: number | Rollout): Rollout & { by: string } {
  return typeof rollout === 'number' ? { percentage: rollout, by: 'user_id' } : { by: 'user_id', ...rollout }
}

export function isOperators(test: Scalar | Operators): test is Operators {
  return typeof test === 'object' && test !== null
}

/** It matches no one under any key, `all` and `requires` too: a list that came out empty must not release. */
export function isEmptyList(value: unknown): boolean {
  return Array.isArray(value) && value.length === 0
}
