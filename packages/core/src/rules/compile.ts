import { attributeReader, checkedId, userIdOf, type Doubt, type ToggleContext } from '../context/context.js'
import { bucketOf, bucketSeed, STEPS_PER_PERCENT } from './buckets.js'
import { CONDITION_KEYS, isEmptyList, isOperators, rolloutOf, type Conditions } from './conditions.js'
import { edgeOf } from './dates.js'
import { operatorsOf } from './operators.js'

/** Answers `requires`, for the context of the check under way. */
export interface Prerequisites {
  isOn(name: string): boolean
}

/** A compiled rule. Only one with `requires` in it uses the second argument. */
export type Rule = (context: ToggleContext, prerequisites: Prerequisites) => boolean

/** What rules take from the API, and from their feature. */
export interface RuleSettings {
  environment: string
  timeZone: string
  clock: () => number
  seed: string
  doubt: Doubt
}

export const ALWAYS: Rule = () => true
export const NEVER: Rule = () => false

function allOf(given: Rule[]): Rule {
  if (given.includes(NEVER)) return NEVER
  const rules = given.filter((rule) => rule !== ALWAYS)
  const [first = ALWAYS, second] = rules
  if (!second) return first
  if (rules.length === 2) {
    return (context, prerequisites) => first(context, prerequisites) && second(context, prerequisites)
  }
  return (context, prerequisites) => {
    for (const rule of rules) if (!rule(context, prerequisites)) return false
    return true
  }
}

function anyOf(given: Rule[]): Rule {
  if (given.includes(ALWAYS)) return ALWAYS
  const rules = given.filter((rule) => rule !== NEVER)
  if (rules.length < 2) return rules[0] ?? NEVER
  return (context, prerequisites) => {
    for (const rule of rules) if (rule(context, prerequisites)) return true
    return false
  }
}

function not(rule: Rule): Rule {
  if (rule === ALWAYS || rule === NEVER) return rule === ALWAYS ? NEVER : ALWAYS
  return (context, prerequisites) => !rule(context, prerequisites)
}

type Compilers = {
  [Key in keyof Conditions]-?: (value: Required<Conditions>[Key], settings: RuleSettings) => Rule
}

const COMPILERS: Compilers = {
  environments: (list, { environment }) => (list.includes(environment) ? ALWAYS : NEVER),

  user_roles(list) {
    const roles = new Set<unknown>(list)
    return ({ role }) => {
      if (typeof role === 'string') return roles.has(role)
      if (Array.isArray(role)) for (const one of role) if (roles.has(one)) return true
      return false
    }
  },

  user_ids(list, { doubt }) {
    const ids = new Set<string | undefined>(list.map(String))
    return (context) => ids.has(checkedId(userIdOf(context), 'user_id', doubt))
  },

  custom: (tests) =>
    allOf(
      Object.entries(tests).flatMap(([attribute, test]): Rule[] => {
        const read = attributeReader(attribute)
        if (!isOperators(test)) return [(context) => read(context) === test]
        return operatorsOf(test).map(([operator, operand]) => {
          const passes = operator.compile(operand)
          return (context) => passes(read(context))
        })
      }),
    ),

  start_date(text, { timeZone, clock }) {
    const start = edgeOf('start_date', text, timeZone)
    return () => clock() >= start
  },

  end_date(text, { timeZone, clock }) {
    const end = edgeOf('end_date', text, timeZone)
    return () => clock() < end
  },

  rollout(value, settings) {
    const { percentage, by, seed = settings.seed } = rolloutOf(value)
    if (percentage === 0 || percentage === 100) return percentage === 0 ? NEVER : ALWAYS
    const limit = Math.round(percentage * STEPS_PER_PERCENT)
    const state = bucketSeed(seed)
    const read = attributeReader(by)
    const { doubt } = settings
    return (context) => {
      const id = checkedId(read(context), by, doubt)
      return id !== undefined && bucketOf(state, id) < limit
    }
  },

  any: (list, settings) => anyOf(list.map((inner) => compileConditions(inner, settings))),
  all: (list, settings) => allOf(list.map((inner) => compileConditions(inner, settings))),
  not: (inner, settings) => not(compileConditions(inner, settings)),
  requires: (names) => allOf(names.map((name) => (_context, prerequisites) => prerequisites.isOn(name))),
}

/** Turns validated conditions into closures. What is the same for everyone folds to `ALWAYS` or `NEVER`. */
export function compileConditions(conditions: Conditions, settings: RuleSettings): Rule {
  const rules: Rule[] = []
  for (const key of CONDITION_KEYS) {
    const value = conditions[key]
    if (isEmptyList(value)) return NEVER
    if (value !== undefined) rules.push(COMPILERS[key](value as never, settings))
  }
  return allOf(rules)
}
