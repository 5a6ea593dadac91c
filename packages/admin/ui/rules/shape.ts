import type { Conditions, Rollout } from '@togglery/core'
import { EQUALS, OPERATORS, type Operator } from './operators.js'

/** In the order that the form and the sentences show them. */
export const KINDS = [
  'user_roles',
  'user_ids',
  'custom',
  'environments',
  'start_date',
  'end_date',
  'requires',
  'any',
  'all',
  'not',
  'rollout',
] as const

export type Kind = (typeof KINDS)[number]
export type Custom = NonNullable<Conditions['custom']>

/** One row of the form for custom attributes. */
export interface Test {
  attribute: string
  operator: Operator
  operand: unknown
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export const rolloutOf = (rollout: number | Rollout): Rollout =>
  typeof rollout === 'number' ? { percentage: rollout } : rollout

export function testsOf(custom: Custom): Test[] {
  return Object.entries(custom).flatMap(([attribute, test]): Test[] =>
    isRecord(test)
      ? Object.entries(test).map(([operator, operand]) => ({
          attribute,
          operator: operator as Operator,
          operand,
        }))
      : [{ attribute, operator: EQUALS, operand: test }],
  )
}

/** Whether the form can show these without losing anything. Whether they are valid is for the server to say. */
export function fitsForm(conditions: unknown): boolean {
  return isRecord(conditions) && Object.entries(conditions).every(([key, value]) => fits(key as Kind, value))
}

function fits(kind: Kind, value: unknown): boolean {
  switch (kind) {
    case 'start_date':
    case 'end_date':
      return typeof value === 'string'
    case 'rollout':
      return typeof (isRecord(value) ? value.percentage : value) === 'number'
    case 'custom':
      return isRecord(value) && testsOf(value as Custom).every(({ operator }) => OPERATORS.has(operator))
    case 'any':
    case 'all':
      return Array.isArray(value) && value.every(fitsForm)
    case 'not':
      return fitsForm(value)
    default:
      return KINDS.includes(kind) && Array.isArray(value)
  }
}
