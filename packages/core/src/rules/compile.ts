import {
  attributeReader,
  checkedId,
  unitLabel,
  unitReader,
  userIdOf,
  type Doubt,
  type ToggleContext,
} from '../context/context.js'
import { compileOperators } from './attribute-tests.js'
import { bucketOf, bucketSeed, STEPS_PER_PERCENT } from './buckets.js'
import {
  CONDITION_KEYS,
  isEmptyList,
  isOperators,
  rolloutOf,
  type Conditions,
  type RequiredVariant,
} from './conditions.js'
import { edgeOf } from './dates.js'
import { nearEquality } from './equality.js'
import { HASHES } from './hashes/index.js'
import type { Scalar } from './operands.js'
import { NEARLY_EQUAL } from './operators.js'

/** Answers `requires`, for the context of the check under way. */
export interface Prerequisites {
  isOn(name: string): boolean
  /** Undefined when that toggle is off, or has no variants. */
  variantOf(name: string): string | undefined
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

function equality(attribute: string, expected: Scalar, doubt: Doubt): Rule {
  const read = attributeReader(attribute)
  const isNear = nearEquality([expected])
  return (context) => {
    const actual = read(context)
    if (actual === expected) return true
    if (isNear(actual)) doubt(`${attribute} ${NEARLY_EQUAL}`)
    return false
  }
}

export function requirementRule(required: string | RequiredVariant): Rule {
  if (typeof required === 'string') return (_context, prerequisites) => prerequisites.isOn(required)
  const variants: unknown[] = [required.variant].flat()
  return (_context, prerequisites) => variants.includes(prerequisites.variantOf(required.name))
}

type Compilers = {
  [Key in keyof Conditions]-?: (value: Required<Conditions>[Key], settings: RuleSettings) => Rule
}

const COMPILERS: Compilers = {
  environments: (list, { environment }) => (list.includes(environment) ? ALWAYS : NEVER),

  user_roles(list, { doubt }) {
    const roles = new Set<unknown>(list)
    const isNear = nearEquality(list)
    return ({ role }) => {
      if (roles.has(role)) return true
      if (Array.isArray(role)) for (const one of role) if (roles.has(one)) return true
      if (isNear(role))
        doubt(
          'role missed only by its type or its case. Pass it as the rule spells it, or test it under "custom" with "is".',
        )
      return false
    }
  },

  user_ids(list, { doubt }) {
    const ids = new Set<string | undefined>(list.map(String))
    return (context) => ids.has(checkedId(userIdOf(context), 'user_id', doubt))
  },

  custom: (tests, { timeZone, doubt }) =>
    allOf(
      Object.entries(tests).flatMap(([attribute, test]): Rule[] => {
        const read = attributeReader(attribute)
        if (!isOperators(test)) return [equality(attribute, test, doubt)]
        return compileOperators(test, { attribute, timeZone, doubt }).map(
          (passes) => (context) => passes(read(context)),
        )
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
    const { percentage, by, hash, seed = settings.seed } = rolloutOf(value)
    if (percentage === 0 || percentage === 100) return percentage === 0 ? NEVER : ALWAYS
    const limit = Math.round(percentage * STEPS_PER_PERCENT)
    const [read, label] = [unitReader(by), unitLabel(by)]
    const { doubt } = settings
    if (hash) {
      const bucket = HASHES[hash].bucket(seed)
      return (context) => {
        const id = checkedId(read(context), label, doubt)
        return id !== undefined && bucket(id) < limit
      }
    }
    const state = bucketSeed(seed)
    return (context) => {
      const id = checkedId(read(context), label, doubt)
      return id !== undefined && bucketOf(state, id) < limit
    }
  },

  any: (list, settings) => anyOf(list.map((inner) => compileConditions(inner, settings))),
  all: (list, settings) => allOf(list.map((inner) => compileConditions(inner, settings))),
  not: (inner, settings) => not(compileConditions(inner, settings)),
  requires: (names) => allOf(names.map(requirementRule)),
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
