import { messageOf } from '../errors.js'
import { show, showList } from '../values/show.js'
import { CONDITION_KEYS, isEmptyList, isOperators, rolloutOf, type Conditions } from './conditions.js'
import { parseDate } from './dates.js'
import { describeOperators, oneOf } from './operators.js'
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
    return `${by === 'user_id' ? 'the user' : by} is in the ${percentage}% rollout`
  },
  any: (list) => group(list.map(grouped), 'or'),
  all: (list) => list.flatMap(clauses),
  not: (inner) => `not (${describeValid(inner)})`,
  requires: (names) => `${showList(names, ' and ')} ${names.length > 1 ? 'are' : 'is'} on`,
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
