import type { Conditions, Operators } from '@togglery/core'
import { quote } from '../../terminal/output.js'
import { all, ALWAYS, any, constant, equals, exists, includes, inOrder, isScalar } from '../logic.js'
import { missing, NEVER, not, orMissing, test, type Order } from '../logic.js'
import { cannot, type Move } from '../move.js'
import { patternOf } from '../operands.js'
import { fieldOf, isRecord } from '../system.js'
import { passesAsZero, versionTest } from './versions.js'

export interface Setting {
  move: Move
  savedGroups: unknown
  oldSdk: boolean
}

/** One operator on one attribute. A plain value has the operator ''. */
type Leaf = (path: string, operator: string, operand: unknown) => Conditions

const isOrder = (operator: string) => /^\$[lg]te?$/.test(operator)
const isOperators = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && Object.keys(value).every((key) => key.startsWith('$'))

const unlike = (operator: string, operand: unknown): never =>
  cannot(`no rule here says the same as its ${JSON.stringify(operator ? { [operator]: operand } : operand)}`)

function walk(condition: unknown, leaf: Leaf, group: (reference: unknown) => Conditions): Conditions {
  const each = (list: unknown) => (list as unknown[]).map((inner) => walk(inner, leaf, group))
  const some = (list: unknown) => ((list as unknown[]).length === 0 ? ALWAYS : any(...each(list)))
  const value = (path: string, given: unknown): Conditions => {
    if (!isOperators(given)) return leaf(path, '', given)
    const tests = Object.entries(given).map(([operator, operand]) =>
      operator === '$not' ? not(value(path, operand)) : leaf(path, operator, operand),
    )
    return all(...tests)
  }
  if (!isRecord(condition)) cannot(`its condition ${JSON.stringify(condition)} is not an object`)
  const tests = Object.entries(condition).map(([key, given]) => {
    if (key === '$and') return all(...each(given))
    if (key === '$or') return some(given)
    if (key === '$nor') return not(some(given))
    if (key === '$not') return not(walk(given, leaf, group))
    return key === '$savedGroup' ? group(given) : value(key, given)
  })
  return all(...tests)
}

/** What an operator says of a value that is known now: a parent's, or null for a missing attribute. */
function holdsFor({ oldSdk }: Setting, actual: unknown, operator: string, operand: unknown): boolean {
  const members = [actual].flat()
  if (isOrder(operator)) {
    const orderable = oldSdk || (typeof actual === typeof operand && typeof actual !== 'boolean')
    return orderable && inOrder(actual, operator.slice(1) as Order, operand)
  }
  switch (operator) {
    case '':
      if (oldSdk && typeof operand === 'string') return String(actual) === operand
      if (oldSdk && typeof operand === 'number') return Number(actual) === operand
      if (oldSdk && typeof operand === 'boolean') return actual !== null && Boolean(actual) === operand
      return JSON.stringify(actual) === JSON.stringify(operand)
    case '$eq':
    case '$ne':
      return (actual === operand) === (operator === '$eq')
    case '$exists':
      return (actual !== null) === Boolean(operand)
    case '$in':
    case '$nin':
      return Array.isArray(operand) && members.some((it) => operand.includes(it)) === (operator === '$in')
    case '$regex':
    case '$regexi':
      try {
        const pattern = new RegExp(operand as string, operator === '$regexi' ? 'i' : '')
        return (oldSdk || typeof actual === 'string') && pattern.test(String(actual))
      } catch {
        return false
      }
  }
  return unlike(operator, operand)
}

/** For a prerequisite, whose condition is about the parent's `value`. */
export function holdsForValue(setting: Setting, condition: unknown, value: unknown): boolean {
  const leaf: Leaf = (path, operator, operand) =>
    constant(holdsFor(setting, path.split('.').reduce(fieldOf, { value }) ?? null, operator, operand))
  return walk(condition, leaf, (reference) => unlike('$savedGroup', reference)) === ALWAYS
}

function isIn(attribute: string, list: unknown[], ignoreCase = false): Conditions {
  const values = list.filter(isScalar)
  const texts = ignoreCase ? values.filter((value) => typeof value === 'string') : []
  const others = ignoreCase ? values.filter((value) => typeof value !== 'string') : values
  const folded = texts.length > 0 ? test(attribute, { is: texts, ignore_case: true }) : NEVER
  return orMissing(attribute, any(folded, includes(attribute, others)), list.includes(null))
}

/** The tests of `$elemMatch`, which one member must pass together. */
function memberTests(setting: Setting, given: unknown): Operators {
  const { move, oldSdk } = setting
  // Version 1 of the SDK passes over members such as 0 and empty text.
  const members = (list: unknown[]) => list.filter(isScalar).filter((member) => !oldSdk || member)
  if (!isOperators(given) || Object.keys(given).length === 0) return unlike('$elemMatch', given)
  const tests = Object.entries(given).map(([operator, operand]): Operators | undefined => {
    if (operator === '$eq' && isScalar(operand)) return { in: members([operand]) }
    if (operator === '$in' && Array.isArray(operand)) return { in: members(operand) }
    if (oldSdk && holdsFor(setting, isOrder(operator) ? 0 : '', operator, operand)) return undefined
    if (isOrder(operator) && typeof operand === 'number') return { [operator.slice(1)]: operand }
    return /^\$regexi?$/.test(operator) ? patternOf(move, operand, operator === '$regexi') : undefined
  })
  const keys = tests.flatMap((one) => Object.keys(one ?? {}))
  if (tests.includes(undefined) || new Set(keys).size < keys.length) unlike('$elemMatch', given)
  return Object.assign({}, ...tests) as Operators
}

function typeTest(attribute: string, type: unknown): Conditions {
  const isText = test(attribute, { matches: '^' })
  const types: Record<string, Conditions> = {
    string: isText,
    number: all(test(attribute, { gte: -Number.MAX_SAFE_INTEGER }), not(isText)),
    boolean: test(attribute, { in: [true, false] }),
    null: missing(attribute),
    array: exists(`${attribute}.length`),
  }
  return type === 'object'
    ? not(any(...Object.values(types)))
    : ((fieldOf(types, String(type)) as Conditions) ?? NEVER)
}

function groupOf({ savedGroups }: Setting, id: unknown): unknown {
  return (
    fieldOf(savedGroups, String(id)) ??
    cannot(
      `the file lacks the saved group ${quote(String(id))}. Import the whole reply of GET /api/features/KEY`,
    )
  )
}

function inList(setting: Setting, id: unknown, attribute: string): Conditions {
  const group = groupOf(setting, id)
  const values = Array.isArray(group) ? group : fieldOf(group, 'type') === 'list' && fieldOf(group, 'values')
  if (!Array.isArray(values)) cannot(`the members of the saved group ${quote(String(id))} are in no file`)
  const key = attribute === 'user_id' ? String(id) : `${String(id)}.${attribute}`
  return setting.move.segment(key, () => ({ conditions: isIn(attribute, values) }))
}

function attributeTest(setting: Setting, attribute: string, operator: string, operand: unknown): Conditions {
  const { move, oldSdk } = setting
  const orIfMissing = (present: Conditions, tested = operator) =>
    orMissing(attribute, present, holdsFor(setting, null, tested, operand))
  const length = `${attribute}.length`
  if (isOrder(operator)) {
    if (typeof operand === 'number') return orIfMissing(test(attribute, { [operator.slice(1)]: operand }))
    cannot(
      `it orders texts, against ${JSON.stringify(operand)}. For dates, write a rule with "before" or "after"`,
    )
  }
  if (/^\$v(eq|ne|[gl]te?)$/.test(operator)) {
    const passes = oldSdk ? passesAsZero(operator, operand) : operator === '$vne'
    return orMissing(attribute, versionTest(move, attribute, operator, operand), passes)
  }
  if (/^\$(n?in|all)i?$/.test(operator) && !Array.isArray(operand)) return NEVER
  const list = operand as unknown[]
  switch (operator) {
    case '':
    case '$eq':
    case '$ne': {
      if (!operator && Array.isArray(operand) && operand.every(isScalar))
        return all(
          test(length, operand.length),
          ...operand.map((member, at) => test(`${attribute}.${at}`, member)),
        )
      if (operand !== null && !isScalar(operand)) break
      const same = orIfMissing(equals(attribute, operand === null ? [] : [operand]), operator && '$eq')
      return operator === '$ne' ? not(same) : same
    }
    case '$exists':
      return operand ? exists(attribute) : missing(attribute)
    case '$in':
    case '$ini':
      return isIn(attribute, list, operator === '$ini')
    case '$nin':
    case '$nini':
      return not(isIn(attribute, list, operator === '$nini'))
    case '$inGroup':
      return inList(setting, operand, attribute)
    case '$notInGroup':
      return not(inList(setting, operand, attribute))
    case '$regex':
    case '$regexi': {
      const pattern = patternOf(move, operand, operator === '$regexi')
      return pattern ? orIfMissing(test(attribute, pattern)) : NEVER
    }
    case '$all':
    case '$alli':
      if (!list.every(isScalar)) break
      if (list.length === 0) return exists(attribute)
      return all(...list.map((member) => isIn(attribute, [member], operator === '$alli')))
    case '$elemMatch':
      return test(attribute, { some: memberTests(setting, operand) })
    case '$type':
      return typeTest(attribute, operand)
    case '$size':
      return all(
        exists(length),
        walk(
          { [length]: operand },
          (...given) => attributeTest(setting, ...given),
          () => NEVER,
        ),
      )
  }
  return unlike(operator, operand)
}

export function conditionOf(setting: Setting, condition: unknown): Conditions {
  const attributeOf = (path: string) => setting.move.attribute(path, 'id')
  const inGroup = (reference: unknown): Conditions => {
    const id = fieldOf(reference, 'id')
    if (typeof id !== 'string') return NEVER
    const group = groupOf(setting, id)
    if (fieldOf(group, 'type') === 'condition')
      return setting.move.segment(id, () => ({
        conditions: conditionOf(setting, fieldOf(group, 'condition')),
      }))
    const attribute = fieldOf(reference, 'attributeKey') ?? fieldOf(group, 'attributeKey')
    return isRecord(group) && typeof attribute === 'string'
      ? inList(setting, id, attributeOf(attribute))
      : NEVER
  }
  return walk(condition, (path, ...given) => attributeTest(setting, attributeOf(path), ...given), inGroup)
}
