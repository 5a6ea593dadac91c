// JsonLogic where it is asked yes or no.
import type { Conditions } from '@togglery/core'
import { quote } from '../../terminal/output.js'
import { all, any, constant, equals, exists, inOrder, isScalar, MIRRORED, NEVER, not, now } from '../logic.js'
import { orMissing, test, type Order, type Scalar } from '../logic.js'
import { cannot, type Move } from '../move.js'
import { fullVersion } from '../operands.js'
import { fieldOf, isRecord } from '../system.js'

export interface Setting {
  move: Move
  flagKey: string
  evaluators: unknown
  oldSdk: boolean
  /** Within an `if` without an else, which the SDK interprets in place of compiling it. */
  interpreted?: boolean
  /** Counts down: evaluators that refer to each other can unfold without end. */
  budget: number
}

interface Attribute {
  attribute: string
  /** What `var` gives while the attribute is missing. */
  otherwise: unknown
}

type Operand = Attribute | { value: unknown }

const CLOCK = '$flagd.timestamp'
const ORDERS: Record<string, Order> = { '<': 'lt', '<=': 'lte', '>': 'gt', '>=': 'gte' }

/** What `version` takes and flagd does not: a leading zero, a fourth number, or a suffix on a short version. */
const NO_VERSION = '^[vV]?((\\d+\\.){0,2}0\\d|(\\d+\\.){3}|\\d+(\\.\\d+)?[-+])|\\('
const OLD_VERSION = '^v?(0|[1-9]\\d*)(\\.(0|[1-9]\\d*)){2}([-+]|$)'

/** An expression's operator and arguments, through any `$ref`. A literal has the operator '', and is its own argument. */
export function parse(setting: Setting, expression: unknown): [operator: string, args: unknown[]] {
  if (setting.budget-- < 0) cannot('its targeting is too large, or its evaluators refer to each other')
  const [entry, another] = isRecord(expression) ? Object.entries(expression) : []
  if (!entry) return ['', [expression]]
  if (another) cannot(`its targeting has both ${quote(entry[0])} and ${quote(another[0])} in one object`)
  const [operator, args] = entry
  if (operator !== '$ref') return [operator, Array.isArray(args) ? args : [args]]
  const evaluator = fieldOf(setting.evaluators, String(args))
  return parse(setting, evaluator ?? cannot(`the file lacks the evaluator ${quote(String(args))}`))
}

export function operandOf(setting: Setting, expression: unknown): Operand {
  const [operator, [first, otherwise = null]] = parse(setting, expression)
  if (operator === '')
    return { value: Array.isArray(first) ? first.map((it) => literal(setting, it)) : first }
  if (operator !== 'var') cannot(`it computes a value with ${quote(operator)}`)
  if (typeof first !== 'string' || first === '') cannot('it computes the name of an attribute')
  if (first === '$flagd.flagKey') return { value: setting.flagKey }
  return { attribute: setting.move.attribute(first, 'targetingKey'), otherwise: literal(setting, otherwise) }
}

export function literal(setting: Setting, expression: unknown): unknown {
  const operand = operandOf(setting, expression)
  return 'value' in operand ? operand.value : cannot(`it takes a value from ${quote(operand.attribute)}`)
}

/** The attribute and the value of a test, and whether the value stands first. */
function sides(setting: Setting, left: unknown, right: unknown): [Attribute, unknown, boolean] {
  const [a, b] = [operandOf(setting, left), operandOf(setting, right)]
  if ('attribute' in a && 'value' in b) return [a, b.value, false]
  if ('value' in a && 'attribute' in b) return [b, a.value, true]
  return cannot('value' in a ? 'it compares two fixed values' : 'it compares two attributes')
}

/** A test that fails for a missing attribute, made to answer for one as it would for the default of `var`. */
const tested = (
  { attribute, otherwise }: Attribute,
  block: Conditions,
  holds: (value: unknown) => boolean,
) =>
  attribute === CLOCK
    ? cannot('it uses the time other than in a comparison')
    : orMissing(attribute, block, holds(otherwise))

function equality(setting: Setting, left: unknown, right: unknown, strict: boolean): Conditions {
  const [subject, value] = sides(setting, left, right)
  if (value !== null && !isScalar(value)) cannot('it compares with a list or an object')
  const { attribute } = subject
  const coerces = !strict && typeof value === 'number' && attribute !== 'user_id'
  const same = coerces ? test(attribute, { is: value }) : equals(attribute, value === null ? [] : [value])
  return tested(subject, same, (actual) => {
    if (strict || typeof actual === typeof value) return actual === value
    if (actual === null || value === null)
      return !setting.oldSdk && [0, false].includes((actual ?? value) as 0)
    return Number(actual) === Number(value)
  })
}

function ordering(setting: Setting, left: unknown, given: Order, right: unknown): Conditions {
  const [subject, bound, mirrored] = sides(setting, left, right)
  const order = mirrored ? MIRRORED[given] : given
  if (typeof bound !== 'number') cannot(`it orders texts, against ${JSON.stringify(bound)}`)
  if (subject.attribute !== CLOCK)
    return tested(subject, test(subject.attribute, { [order]: bound }), (it) =>
      inOrder(Number(it), order, bound),
    )
  // The time is in whole seconds.
  const edge = 1000 * (order === 'gt' || order === 'lte' ? Math.floor(bound) + 1 : Math.ceil(bound))
  return now(order.startsWith('g') ? 'gte' : 'lt', edge)
}

function membership(setting: Setting, [left, right]: unknown[]): Conditions {
  const [subject, value, mirrored] = sides(setting, left, right)
  const { attribute } = subject
  if (!mirrored) {
    if (!Array.isArray(value)) cannot('it looks for an attribute within a text')
    return tested(subject, equals(attribute, value.filter(isScalar)), (actual) => value.includes(actual))
  }
  if (!isScalar(value)) cannot('it looks for a list or an object')
  const found = any(test(attribute, { some: { in: [value] } }), test(attribute, { contains: String(value) }))
  return tested(subject, found, (actual) => ((actual || []) as Scalar[]).includes(value))
}

function versionRange(setting: Setting, operator: unknown, given: unknown): string | undefined {
  const text = String(given).replace(setting.oldSdk ? /^v/ : /^[vV]/, '')
  const isWhole = /^\d+\.\d+\.\d/.test(text)
  const version = isWhole || (!setting.oldSdk && /^[\d.]+$/.test(text)) ? fullVersion(text) : undefined
  if (!version) return undefined
  const [major = 0, minor = 0] = version.split('.').map(Number)
  if (operator === '^') return `>=${major}.0.0-0 <${major + 1}.0.0-0`
  if (operator === '~') return `>=${major}.${minor}.0-0 <${major}.${minor + 1}.0-0`
  if (operator === '!=') return `<${version} || >${version}`
  return /^([<>]=?|=)$/.test(String(operator)) ? String(operator) + version : undefined
}

/** For flagd's own operators, which give null where they cannot judge: when they hold, and when they can judge. */
export function judged(setting: Setting, operator: string, args: unknown[]): [Conditions, Conditions] {
  const isVersion = operator === 'sem_ver'
  const unjudged = constant(setting.oldSdk)
  if (args.length !== (isVersion ? 3 : 2)) return [NEVER, unjudged]
  const [{ attribute, otherwise }, value, mirrored] = sides(setting, args[0], args.at(-1))
  if (mirrored || otherwise !== null) cannot(`its ${quote(operator)} does not start with a plain attribute`)
  if (!isVersion) {
    if (typeof value !== 'string') return [NEVER, unjudged]
    return [test(attribute, { [operator]: value }), any(unjudged, exists(attribute))]
  }
  const version = versionRange(setting, literal(setting, args[1]), value)
  if (!version) return [NEVER, unjudged]
  const within = (range: string) =>
    setting.oldSdk
      ? test(attribute, { version: range, matches: OLD_VERSION })
      : all(test(attribute, { version: range }), not(test(attribute, { matches: NO_VERSION })))
  return [within(version), any(unjudged, within('>=0.0.0-0'))]
}

export const isTruthy = (value: unknown): boolean =>
  typeof value === 'object' && value !== null ? Object.keys(value).length > 0 : Boolean(value)

export function truthOf(setting: Setting, expression: unknown): Conditions {
  const [operator, args] = parse(setting, expression)
  const truth = (inner: unknown) => truthOf(setting, inner)
  const pairwise = (compare: (left: unknown, right: unknown) => Conditions) =>
    args.length < 2
      ? cannot(`its ${quote(operator)} has nothing to compare with`)
      : all(...args.slice(1).map((right, index) => compare(args[index], right)))
  const order = Object.hasOwn(ORDERS, operator) && ORDERS[operator]
  if (order) return pairwise((left, right) => ordering(setting, left, order, right))
  switch (operator) {
    case '':
      return constant(isTruthy(args[0]))
    case 'var': {
      const subject = operandOf(setting, expression)
      if ('value' in subject) return constant(isTruthy(subject.value))
      const { attribute } = subject
      const filled = all(
        test(attribute, { some: { exists: true } }),
        not(test(attribute, { in: [false, 0, ''] })),
      )
      return tested(subject, filled, isTruthy)
    }
    case 'and':
      return args.length === 0 ? NEVER : all(...args.map(truth))
    case 'or':
      return any(...args.map(truth))
    case '!':
      return not(truth(args[0]))
    case '!!':
      return truth(args[0])
    case 'if': {
      if (args.length < 2) return truth(args[0] ?? null)
      const first = truth(args[0])
      return any(all(first, truth(args[1])), all(not(first), truth({ if: args.slice(2) })))
    }
    case '==':
    case '===':
      return pairwise((left, right) => equality(setting, left, right, operator === '==='))
    case '!=':
    case '!==':
      return pairwise((left, right) => not(equality(setting, left, right, operator === '!==')))
    case 'in':
      return membership(setting, args)
    case 'starts_with':
    case 'ends_with':
    case 'sem_ver':
      return judged(setting, operator, args)[0]
  }
  return cannot(`no rule here does what its ${quote(operator)} does`)
}
