import { unitLabel } from '../context/context.js'
import { messageOf } from '../errors.js'
import { show, showList } from '../values/show.js'
import { CONDITION_KEYS, isEmptyList, isOperators, rolloutOf, type Conditions } from './conditions.js'
import { parseDate } from './dates.js'
import { describeOperators, oneOf } from './attribute-tests.js'
import { validateRules, type OrderedRule, type Serve } from './ordered.js'
import { validateConditions } from './validate.js'

function group(parts: string[], word: string): string {
  return parts.length > 1 ? `(${parts.join(` ${word} `)})` : (parts[0] ?? 'always')
}

const grouped = (conditions: Conditions) => group(clauses(conditions), 'and')

const WORDS: { [Key in keyof Conditions]-?: (value: Required<Conditions>[Key]) => string | string[] } = {
  environments: (list) => `the environment is ${oneOf(list)}`,
  user_roles: (list) => `the role is ${oneOf(list)}`,
  user_ids: (list) => `the user is ${oneOf(list)}`,
  custom: (tests) =>
    Object.entries(tests).flatMap(([attribute, test]) =>
      isOperators(test)
        ? describeOperators(test).map((words) => `${attribute} ${words}`)
        : `${attribute} is ${show(test)}`,
    ),
  start_date: (text) => `it is ${text} or later`,
  end_date: (text) => (parseDate(text)?.hasTime ? `it is before ${text}` : `it is ${text} or earlier`),
  rollout(value) {
    const { percentage, by } = rolloutOf(value)
    return `${by === 'user_id' ? 'the user' : unitLabel(by)} is in the ${percentage}% rollout`
  },
  any: (list) => group(list.map(grouped), 'or'),
  all: (list) => list.flatMap(clauses),
  not: (inner) => `not (${describeValid(inner)})`,
  requires(list) {
    const names = list.filter((required) => typeof required === 'string')
    const variants = list.filter((required) => typeof required !== 'string')
    return [
      ...(names.length > 0 ? [`${showList(names, ' and ')} ${names.length > 1 ? 'are' : 'is'} on`] : []),
      ...variants.map(({ name, variant }) => `${show(name)} serves ${oneOf([variant].flat())}`),
    ]
  },
}

function clauses(conditions: Conditions): string[] {
  return CONDITION_KEYS.flatMap((key) => {
    const value = conditions[key]
    if (isEmptyList(value)) return `never ("${key}" is an empty list)`
    return value === undefined ? [] : WORDS[key](value as never)
  })
}

/** Validated conditions as a clause that can follow "when". */
export function describeValid(conditions: Conditions): string {
  return clauses(conditions).join(' and ') || 'always'
}

/**
 * Conditions in plain English. Broken ones are described as broken, not thrown.
 *
 * @example
 * describeConditions({ user_roles: ['staff'], rollout: 25 })
 * // 'when the role is "staff" and the user is in the 25% rollout'
 */
export function describeConditions(conditions: Conditions): string {
  try {
    const parts = clauses(validateConditions(conditions))
    return parts.length > 0 ? `when ${parts.join(' and ')}` : 'for everyone'
  } catch (error) {
    return `for no one: ${messageOf(error)}`
  }
}

export function describeServe(serve: Serve): string {
  if (typeof serve === 'string') return serve
  if ('variant' in serve) return `the variant ${show(serve.variant)}`
  const total = serve.split.reduce((sum, { weight }) => sum + weight, 0)
  const shares = serve.split.map(
    ({ variant, weight }) => `${Number(((100 * weight) / total).toFixed(3))}% ${show(variant)}`,
  )
  return `a split of ${shares.join(', ')}${serve.by ? ` by ${unitLabel(serve.by)}` : ''}`
}

/**
 * Ordered rules in plain English, a line each. Broken ones are described as broken, not thrown.
 *
 * @example
 * describeRules([{ when: { user_roles: ['staff'] }, serve: { variant: 'high' } }])
 * // ['when the role is "staff": the variant "high"']
 */
export function describeRules(rules: readonly OrderedRule[]): string[] {
  try {
    return validateRules(rules).map(
      ({ when, serve }) => `${describeConditions(when)}: ${describeServe(serve)}`,
    )
  } catch (error) {
    return [`for no one: ${messageOf(error)}`]
  }
}
