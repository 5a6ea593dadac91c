import type { OperatorInfo } from '@togglery/core/adapter'
import { pageSettings } from '../state/page-settings.js'

/** A plain value in place of operators, which the form offers as one more. */
export const EQUALS = '='

export type Operator = OperatorInfo['name'] | typeof EQUALS
type OperandKind = OperatorInfo['kind'] | 'value'

const offered = pageSettings.operators.filter(({ kind }) => kind !== 'modifier')

/** In the order of the list: core's, with plain equality before the strict list. */
export const OPERATORS = new Map<Operator, { kind: OperandKind; example?: string; foldsCase?: true }>(
  offered.flatMap((operator) => [
    ...(operator.name === 'in' ? [[EQUALS, { kind: 'value' }] as const] : []),
    [operator.name, operator] as const,
  ]),
)

/** It is a checkbox beside the operators that it changes. */
export const IGNORE_CASE = pageSettings.operators.find(({ kind }) => kind === 'modifier')
  ?.name as OperatorInfo['name']

export const kindOf = (operator: Operator) => OPERATORS.get(operator)?.kind ?? 'value'

/** Whether `18` differs from `"18"`, so that text which looks like another type is shown in quotes. */
export const isStrict = (operator: Operator) => operator === EQUALS || operator === 'in'

export const takesList = (operator: Operator) => ['values', 'texts'].includes(kindOf(operator))
