import { attributeReader, unitLabel, unitReader, userIdOf, type ToggleContext } from '../context/context.js'
import { idText } from '../context/entity.js'
import { show } from '../values/show.js'
import { bucketOf, bucketSeed, STEPS_PER_PERCENT } from './buckets.js'
import { compileConditions, requirementRule, type Prerequisites, type RuleSettings } from './compile.js'
import { CONDITION_KEYS, isEmptyList, isOperators, rolloutOf, type Conditions } from './conditions.js'
import { describeValid } from './describe.js'
import { isDate } from './dates.js'
import { HASHES } from './hashes/index.js'
import { finishHash } from './murmur.js'
import type { Scalar } from './operands.js'
import type { Operators } from './operators.js'

/** How one rule fared for one context. Plain JSON. */
export interface RuleOutcome {
  /** Where the rule stands in the conditions, such as `any[1].custom.age.gte`. */
  path: string
  holds: boolean
  expected: unknown
  /** What the context had; absent when it had nothing. An unusual value is given as a description. */
  actual?: Scalar | Scalar[]
  /** Under `custom`: what is tested, and how. Strict equality has no operator. */
  test?: { attribute: string; operator?: keyof Operators; ignoreCase?: boolean }
  /** For a rollout: from 0 to 99.999. */
  bucket?: number
  /** The same in words. */
  text: string
  /** For `any`, `all` and `not`: the rules inside. */
  rules?: RuleOutcome[]
}

export interface ExplainInput {
  context: ToggleContext
  prerequisites: Prerequisites
  settings: RuleSettings
}

function plain(value: unknown): Scalar {
  if (isDate(value)) return value.toJSON()
  if (typeof value === 'string') return value.length > 255 ? `${value.slice(0, 255)}…` : value
  return value === null || typeof value === 'boolean' || Number.isFinite(value)
    ? (value as Scalar)
    : show(value)
}

/** One rule with nothing nested. Whether it holds comes from the compiler, so the two cannot disagree. */
function leaf(
  input: ExplainInput,
  path: string,
  rule: Conditions,
  found: { expected: unknown; label: string; actual: unknown; bucket?: number },
): RuleOutcome {
  const { expected, label, actual, bucket } = found
  const holds = compileConditions(rule, input.settings)(input.context, input.prerequisites)
  const seen = `${label} is ${actual === undefined ? 'missing' : show(isDate(actual) ? plain(actual) : actual)}`
  const detail = bucket === undefined ? seen : `${seen}, bucket ${bucket}`
  return {
    path,
    holds,
    expected,
    ...(actual !== undefined && {
      actual: Array.isArray(actual) ? actual.slice(0, 100).map(plain) : plain(actual),
    }),
    ...(bucket !== undefined && { bucket }),
    text: holds
      ? `${describeValid(rule)} (${detail})`
      : `it needs that ${describeValid(rule)}, but ${detail}`,
  }
}

/** The rule that failed first, or all of them when all hold. */
export function summarise(rules: RuleOutcome[]): string {
  const failed = rules.find(({ holds }) => !holds)
  return failed?.text ?? (rules.map(({ text }) => text).join(' and ') || 'it has no conditions')
}

function block(input: ExplainInput, path: string, conditions: Conditions): RuleOutcome {
  const rules = explainConditions(conditions, input, `${path}.`)
  return {
    path,
    holds: rules.every(({ holds }) => holds),
    expected: conditions,
    text: summarise(rules),
    rules,
  }
}

type Explainers = {
  [Key in keyof Conditions]-?: (
    value: Required<Conditions>[Key],
    path: string,
    input: ExplainInput,
  ) => RuleOutcome | RuleOutcome[]
}

const dated =
  (key: 'start_date' | 'end_date'): Explainers['end_date'] =>
  (expected, path, input) => {
    const actual = new Date(input.settings.clock()).toISOString()
    return leaf(input, path, { [key]: expected }, { expected, label: 'the time', actual })
  }

const EXPLAINERS: Explainers = {
  environments: (expected, path, input) =>
    leaf(
      input,
      path,
      { environments: expected },
      { expected, label: 'it', actual: input.settings.environment },
    ),
  user_roles: (expected, path, input) =>
    leaf(input, path, { user_roles: expected }, { expected, label: 'role', actual: input.context.role }),
  user_ids: (expected, path, input) =>
    leaf(
      input,
      path,
      { user_ids: expected },
      { expected, label: 'user_id', actual: userIdOf(input.context) },
    ),
  start_date: dated('start_date'),
  end_date: dated('end_date'),

  custom: (tests, path, input) =>
    Object.entries(tests).flatMap(([label, test]) => {
      const actual = attributeReader(label)(input.context)
      const at = `${path}.${label}`
      const one = (
        where: string,
        alone: Scalar | Operators,
        expected: unknown,
        how?: object,
      ): RuleOutcome => ({
        ...leaf(input, where, { custom: { [label]: alone } }, { expected, label, actual }),
        test: { attribute: label, ...how },
      })
      if (!isOperators(test)) return one(at, test, test)
      const { ignore_case: ignoreCase, ...operators } = test
      return Object.entries(operators).map(([operator, expected]: [string, unknown]) =>
        ignoreCase
          ? one(`${at}.${operator}`, { [operator]: expected, ignore_case: true }, expected, {
              operator,
              ignoreCase,
            })
          : one(`${at}.${operator}`, { [operator]: expected }, expected, { operator }),
      )
    }),

  rollout(rollout, path, input) {
    const { percentage, by, hash, seed = input.settings.seed } = rolloutOf(rollout)
    const actual = unitReader(by)(input.context)
    const id = idText(actual)
    const steps = id && (hash ? HASHES[hash].bucket(seed)(id) : bucketOf(finishHash(bucketSeed(seed), id)))
    const bucket = typeof steps === 'number' ? Math.floor(steps) / STEPS_PER_PERCENT : undefined
    return leaf(input, path, { rollout }, { expected: percentage, label: unitLabel(by), actual, bucket })
  },

  requires: (list, path, { context, prerequisites }) =>
    list.map((expected, index) => {
      const holds = requirementRule(expected)(context, prerequisites)
      const outcome = { path: `${path}[${index}]`, holds, expected }
      if (typeof expected === 'string') {
        const text = holds ? `${show(expected)} is on` : `it requires ${show(expected)}, which is off`
        return { ...outcome, actual: holds, text }
      }
      const actual = prerequisites.variantOf(expected.name)
      const wanted = describeValid({ requires: [expected] })
      const text = holds
        ? wanted
        : `it needs that ${wanted}, but that serves ${actual === undefined ? 'no variant' : show(actual)}`
      return { ...outcome, ...(actual !== undefined && { actual }), text }
    }),

  all: (list, path, input) =>
    list.flatMap((inner, index) => explainConditions(inner, input, `${path}[${index}].`)),

  any(expected, path, input) {
    const rules = expected.map((inner, index) => block(input, `${path}[${index}]`, inner))
    const held = rules.find(({ holds }) => holds)
    const tried = rules.slice(0, 3).map(({ text }) => text)
    const failure = `none of its ${rules.length} alternatives holds (${tried.join('; or ')})`
    return { path, holds: held !== undefined, expected, text: held?.text ?? failure, rules }
  },

  not(expected, path, input) {
    const inner = block(input, path, expected)
    const text = inner.holds ? `it excludes those for whom ${inner.text}` : `not (${describeValid(expected)})`
    return { ...inner, holds: !inner.holds, text }
  },
}

/** Every rule of validated conditions, in the order of evaluation. They hold when all of these do. */
export function explainConditions(conditions: Conditions, input: ExplainInput, prefix = ''): RuleOutcome[] {
  return CONDITION_KEYS.flatMap((key) => {
    const value = conditions[key]
    if (isEmptyList(value)) {
      return {
        path: prefix + key,
        holds: false,
        expected: [],
        text: `its "${key}" is an empty list, which matches no one`,
      }
    }
    return value === undefined ? [] : EXPLAINERS[key](value as never, prefix + key, input)
  })
}
