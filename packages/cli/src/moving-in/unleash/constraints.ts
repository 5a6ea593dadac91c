import type { Conditions } from '@togglery/core'
import { quote } from '../../terminal/output.js'
import { all, any, equals, inOrder, missing, NEVER, not, now, test } from '../logic.js'
import type { Order, Scalar } from '../logic.js'
import { cannot, isSet, type Move } from '../move.js'
import { isValid } from '../operands.js'
import type { Constraint } from './file.js'

const ORDERS: Record<string, Order[]> = {
  EQ: ['gte', 'lte'],
  GT: ['gt'],
  GTE: ['gte'],
  LT: ['lt'],
  LTE: ['lte'],
}
const SIGNS: Record<string, string> = { EQ: '=', GT: '>', GTE: '>=', LT: '<', LTE: '<=' }
const TEXT_TESTS: Record<string, string> = {
  STR_STARTS_WITH: 'starts_with',
  STR_ENDS_WITH: 'ends_with',
  STR_CONTAINS: 'contains',
}

export function attributeOf(move: Move, name: string): string {
  if (name === 'appName' || name === 'environment')
    move.note(`Unleash's SDK added ${quote(name)} to every context by itself. Now your application must.`)
  return move.attribute(name, 'userId')
}

/** Unleash turns the attribute into text, so 42 is "42". */
export function isText(attribute: string, texts: string[]): Conditions {
  const twins = (text: string): Scalar[] => {
    if (text === 'true' || text === 'false') return [text, text === 'true']
    const number = Number(text)
    return String(number) === text && Math.abs(number) <= Number.MAX_SAFE_INTEGER ? [text, number] : [text]
  }
  return equals(attribute, attribute === 'user_id' ? texts : texts.flatMap(twins))
}

/** To Unleash, an IPv4-mapped address such as ::ffff:10.0.0.1 is in no IPv4 range. */
export function inRanges(attribute: string, given: string[]): Conditions {
  const ranges = given.filter((range) => isValid({ ip_in: range }))
  const [v4, v6] = [false, true].map((six) => ranges.filter((range) => range.includes(':') === six))
  const mapped = v6?.find((range) => /^[0:]*:ffff:|^[0:]+\/[1-9]\d?$/i.test(range))
  if (mapped) cannot(`its range ${quote(mapped)} holds IPv4-mapped addresses, which count as IPv4 here`)
  return any(
    v4?.length ? all(test(attribute, { ip_in: v4 }), not(test(attribute, { contains: ':' }))) : NEVER,
    v6?.length ? test(attribute, { ip_in: v6 }) : NEVER,
    v6?.some((range) => range.endsWith('/0')) ? test(attribute, { starts_with: '::ffff:' }) : NEVER,
  )
}

function dated(order: 'gt' | 'lt', value: Constraint['value']): Conditions {
  const instant = new Date(value ?? NaN).getTime()
  if (Number.isNaN(instant)) return NEVER
  const given = test('currentTime', {
    [order === 'gt' ? 'after' : 'before']: new Date(instant).toISOString(),
  })
  return any(all(missing('currentTime'), now(order, instant)), given)
}

/** Undefined for an operator that the SDK does not know. */
function plainTest(move: Move, constraint: Constraint): Conditions | undefined {
  const { operator, value } = constraint
  if (operator === 'DATE_AFTER' || operator === 'DATE_BEFORE') {
    move.note('"currentTime" may be left out of the context: the clock then decides, as in Unleash.')
    return dated(operator === 'DATE_AFTER' ? 'gt' : 'lt', value)
  }
  const attribute = attributeOf(move, constraint.contextName)
  const values = (constraint.values ?? []).filter(Boolean).map((text) => text.trim())
  const folding = isSet(constraint.caseInsensitive, 'caseInsensitive') && { ignore_case: true }
  if (operator === 'IN') return isText(attribute, values)
  if (operator === 'NOT_IN') return not(isText(attribute, values))
  if (operator === 'IN_CIDR') return inRanges(attribute, values)
  if (Object.hasOwn(TEXT_TESTS, operator))
    return values.length > 0 ? test(attribute, { [String(TEXT_TESTS[operator])]: values, ...folding }) : NEVER
  if (operator === 'REGEX') {
    // Both use RE2. A pattern that is only too large for us is refused later, by name.
    const readable = typeof value === 'string' && (isValid({ matches: value }) || /\{\d|.{1000}/s.test(value))
    return readable ? test(attribute, { matches: value || '^', ...folding }) : NEVER
  }
  const [, family, kind = ''] = /^(NUM|SEMVER)_(EQ|[GL]TE?)$/.exec(operator) ?? []
  if (family === 'SEMVER') {
    const version = String(value).trim().replace(/^v/, '')
    const readable = /^\d\S*$/.test(version) && isValid({ semver: version })
    return readable ? test(attribute, { semver: `${SIGNS[kind]}${version}` }) : NEVER
  }
  if (!family) return undefined
  const [bound, orders = []] = [Number(value), ORDERS[kind]]
  if (Number.isNaN(bound)) return NEVER
  return any(
    test(attribute, Object.fromEntries(orders.map((order) => [order, bound]))),
    // To Unleash, empty text is 0.
    orders.every((order) => inOrder(0, order, bound)) ? test(attribute, '') : NEVER,
  )
}

export function constraintsOf(move: Move, constraints: Constraint[] | null | undefined): Conditions {
  const tests = (constraints ?? []).map((constraint) => {
    const holds = plainTest(move, constraint)
    if (holds) return isSet(constraint.inverted, 'inverted') ? not(holds) : holds
    move.note(`The operator ${quote(String(constraint.operator))} is unknown. As in the SDK, it never holds.`)
    return NEVER
  })
  return all(...tests)
}
