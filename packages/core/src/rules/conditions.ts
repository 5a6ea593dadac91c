import { LIMITS } from '../limits.js'
import { isRecord } from '../values/json.js'
import type { By } from '../context/context.js'
import type { EntityId } from '../context/entity.js'
import type { HashName } from './hashes/index.js'
import type { Scalar } from './operands.js'
import type { Operators } from './operators.js'

/** How a context gets its bucket. */
export interface Bucketing {
  /** The attribute that picks the bucket, or several, of which the first that is present does. Default: `user_id`. */
  by?: By
  /** Default: the name that the feature was created with. */
  seed?: string
  /** Default: Togglery's own. */
  hash?: HashName
}

export interface Rollout extends Bucketing {
  /** From 0 to 100, in steps of 0.001. */
  percentage: number
}

/** Another toggle, which must be on and serve that variant, or one of those. */
export interface RequiredVariant {
  name: string
  variant: string | readonly string[]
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
  requires?: readonly (string | RequiredVariant)[]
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

export function rolloutOf(rollout: number | Rollout): Rollout & { by: By } {
  return typeof rollout === 'number' ? { percentage: rollout, by: 'user_id' } : { by: 'user_id', ...rollout }
}

export function isOperators(test: Scalar | Operators): test is Operators {
  return typeof test === 'object' && test !== null
}

/** It matches no one under any key, `all` and `requires` too: a list that came out empty must not release. */
export function isEmptyList(value: unknown): boolean {
  return Array.isArray(value) && value.length === 0
}

/** The conditions, and all that are nested in them, each with its path. Takes conditions that may be broken. */
export function blocksOf(conditions: unknown, path = '', depth = 1): [block: Conditions, path: string][] {
  if (!isRecord(conditions) || depth > LIMITS.conditionsDepth) return []
  const blocks: [Conditions, string][] = [[conditions, path]]
  for (const key of ['all', 'any', 'not'] as const) {
    const nested = conditions[key]
    const at = path ? `${path}.${key}` : key
    if (nested === undefined) continue
    if (!Array.isArray(nested)) for (const found of blocksOf(nested, at, depth + 1)) blocks.push(found)
    else
      for (const [index, inner] of nested.entries())
        for (const found of blocksOf(inner, `${at}[${index}]`, depth + 1)) blocks.push(found)
  }
  return blocks
}
