import type { OperatorInfo } from '@togglery/core/adapter'
import { pageSettings } from '../state/page-settings.js'

/** A plain value in place of operators, which the form offers as one more. */
export const EQUALS = '='

export type Operator = OperatorInfo['name'] | typeof EQUALS
type OperandKind = OperatorInfo['kind'] | 'value'

export const OPERATORS = new Map<Operator, { kind: OperandKind; example?: string }>([
  [EQUALS, { kind: 'value' }],
  ...pageSettings.operators.map((operator) => [operator.name, operator] as const),
])

/**
 * How each kind of operand is typed and shown. `list`: it has several members. `literal`: `18` is read as a number.
 * `strict`: that differs from `"18"`, so text that looks like another type is shown in quotes.
 */
const OPERANDS: Record<OperandKind, { list: boolean; literal: boolean; strict: boolean }> = {
  value: { list: false, literal: true, strict: true },
  values: { list: true, literal: true, strict: true },
  number: { list: false, literal: true, strict: false },
  text: { list: false, literal: false, strict: false },
  texts: { list: true, literal: false, strict: false },
}

export const operandOf = (operator: Operator) => OPERANDS[OPERATORS.get(operator)?.kind ?? 'value']

/** What follows `operator.` and `rule.` in the keys of its messages. */
export const wordKey = (operator: Operator) => (operator === EQUALS ? 'is' : operator)
