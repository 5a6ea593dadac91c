import type { Conditions, OrderedRule, Rollout, Serve, Split, VariantDefinition } from '@togglery/core'
import { EQUALS, IGNORE_CASE, kindOf, OPERATORS, type Operator } from './operators.js'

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
  /** An empty list while nothing has been typed. */
  operand: unknown
  ignoreCase?: boolean
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export const rolloutOf = (rollout: number | Rollout): Rollout =>
  typeof rollout === 'number' ? { percentage: rollout } : rollout

/** Every rollout that lets users in, the one that variants follow first. */
export const rolloutsOf = ({ rollout, all = [], any = [] }: Conditions): Rollout[] => [
  ...(rollout === undefined ? [] : [rolloutOf(rollout)]),
  ...[...all, ...any].flatMap(rolloutsOf),
]

export const isSplit = (serve: Serve): serve is Split => typeof serve === 'object' && 'split' in serve

export const sharesOf = ({ split }: Split) => split.map(({ variant, weight }) => ({ name: variant, weight }))

/** What a broken feature holds may be anything. */
export const variantsOf = ({ variants }: { variants: VariantDefinition[] }) =>
  Array.isArray(variants) ? variants.filter(isRecord) : []

export const isEmpty = ({ custom, ...others }: Conditions) =>
  Object.keys({ ...custom, ...others }).length === 0

export function testsOf(custom: Record<string, unknown>): Test[] {
  return Object.entries(custom).flatMap(([attribute, test]): Test[] => {
    if (!isRecord(test)) return [{ attribute, operator: EQUALS, operand: test }]
    const { [IGNORE_CASE]: ignoreCase, ...operators } = test
    return (Object.entries(operators) as [Operator, unknown][]).map(([operator, operand]) => ({
      attribute,
      operator,
      operand,
      ignoreCase: OPERATORS.get(operator)?.foldsCase && (ignoreCase as boolean | undefined),
    }))
  })
}

export function customOf(tests: Test[]): Custom {
  const names = new Set(tests.map(({ attribute }) => attribute.trim()))
  const entries = Array.from(names, (name) => {
    const own = tests.filter(({ attribute }) => attribute.trim() === name)
    if (own.length === 1 && own[0]?.operator === EQUALS) return [name, own[0].operand]
    // Beside other operators, plain equality can only be written as a list of one.
    const operators = own.map(({ operator, operand }) =>
      operator === EQUALS ? ['in', [operand].flat()] : [operator, operand],
    )
    const cases = own.flatMap(({ ignoreCase }) => ignoreCase ?? [])
    if (cases.length > 0) operators.push([IGNORE_CASE, cases.includes(true)])
    return [name, Object.fromEntries(operators) as unknown]
  })
  return Object.fromEntries(entries) as Custom
}

/** Whether the form can show these without losing anything. Whether they are valid is for the server to say. */
export function fitsForm(conditions: unknown): boolean {
  return isRecord(conditions) && Object.entries(conditions).every(([key, value]) => fits(key as Kind, value))
}

function fitsRows(operators: unknown): boolean {
  const tests = isRecord(operators) ? testsOf({ '': operators }) : []
  return (
    tests.length > 0 &&
    tests.every(
      ({ operator, operand }) =>
        OPERATORS.has(operator) && (kindOf(operator) !== 'operators' || fitsRows(operand)),
    )
  )
}

function fitsServe(serve: unknown): boolean {
  if (!isRecord(serve)) return serve === 'on' || serve === 'off'
  return 'split' in serve
    ? Array.isArray(serve.split) && serve.split.every(isRecord)
    : typeof serve.variant === 'string'
}

/** The same for ordered rules. */
export const fitsOrderedForm = (rules: unknown): rules is OrderedRule[] =>
  Array.isArray(rules) &&
  rules.every((rule) => isRecord(rule) && fitsForm(rule.when) && fitsServe(rule.serve))

function fits(kind: Kind, value: unknown): boolean {
  switch (kind) {
    case 'start_date':
    case 'end_date':
      return typeof value === 'string'
    case 'rollout':
      return typeof (isRecord(value) ? value.percentage : value) === 'number'
    case 'custom':
      return isRecord(value) && Object.values(value).every((test) => !isRecord(test) || fitsRows(test))
    case 'requires':
      return Array.isArray(value) && value.every((item) => !isRecord(item) || typeof item.name === 'string')
    case 'any':
    case 'all':
      return Array.isArray(value) && value.every(fitsForm)
    case 'not':
      return fitsForm(value)
    default:
      return KINDS.includes(kind) && Array.isArray(value)
  }
}
