import {
  attributeReader,
  checkedId,
  unitLabel,
  unitReader,
  userIdOf,
  type Doubt,
  type Reader,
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
import { isOpaque, markOf, marksOf, nearEquality, OPAQUE } from './equality.js'
import { HASHES } from './hashes/index.js'
import { hashOn } from './murmur.js'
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

// Each of these is a function of its own, so that its closure holds what a check reads and no more.

function equals(read: Reader, expected: Scalar, missed: (actual: unknown) => false): Rule {
  const marks = marksOf([expected])
  return (context) => {
    const actual = read(context)
    return (
      actual === expected ||
      ((typeof actual !== 'string' || (marks & markOf(actual)) !== 0) && missed(actual))
    )
  }
}

function hasRole(list: readonly string[], missed: (role: unknown) => false): Rule {
  const marks = marksOf(list)
  // Up to three are compared one by one, which is sooner done than a look-up.
  const [first, second = first, third = first] = list
  const roles = list.length > 3 ? new Set(list) : undefined

  return ({ role }) => {
    if (typeof role === 'string') {
      if (roles ? roles.has(role) : role === first || role === second || role === third) return true
      return (marks & markOf(role)) !== 0 && missed(role)
    }
    if (Array.isArray(role))
      for (const one of role as string[])
        if (roles ? roles.has(one) : one === first || one === second || one === third) return true
    return role !== undefined && missed(role)
  }
}

function inRollout(read: Reader, label: string, seed: string, limit: number, doubt: Doubt): Rule {
  const { hash, block, length } = bucketSeed(seed)
  return (context) => {
    const id = checkedId(read(context), label, doubt)
    return id !== undefined && bucketOf(hashOn(hash, block, length, id)) < limit
  }
}

/** Always false, but a miss that is only a narrow one is reported. */
function nearMiss(
  values: readonly Scalar[],
  doubt: Doubt,
  attribute: string,
  problem: string,
): (actual: unknown) => false {
  const isNear = nearEquality(values)
  return (actual) => {
    if (isNear(actual)) doubt(`${attribute} ${problem}`)
    else if (isOpaque(actual)) doubt(`${attribute} ${OPAQUE}`)
    return false
  }
}

const NEARLY_A_ROLE =
  'missed only by its type or its case. Pass it as the rule spells it, or test it under "custom" with "is".'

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
    const missed = nearMiss(list, doubt, 'role', NEARLY_A_ROLE)
    return hasRole(list, missed)
  },

  user_ids(list, { doubt }) {
    const ids = new Set<string | undefined>(list.map(String))
    return (context) => ids.has(checkedId(userIdOf(context), 'user_id', doubt))
  },

  custom: (tests, { timeZone, doubt }) =>
    allOf(
      Object.entries(tests).flatMap(([attribute, test]): Rule[] => {
        const read = attributeReader(attribute)
        if (!isOperators(test)) return [equals(read, test, nearMiss([test], doubt, attribute, NEARLY_EQUAL))]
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
    return inRollout(read, label, seed, limit, doubt)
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
