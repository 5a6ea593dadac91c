// All the operators that are given for one attribute, as tests and as words.
import { showList } from '../values/show.js'
import { isOpaque, OPAQUE } from './equality.js'
import { OPERATORS, type Operator, type Operators, type Setting, type Test } from './operators.js'

/** The operators of a validated test, each with its operand. `ignore_case` is none: it changes the others. */
function operatorsOf(test: Operators): [operator: Operator<unknown>, operand: unknown][] {
  return Object.entries(test)
    .filter(([name]) => name !== 'ignore_case')
    .map(([name, operand]) => [OPERATORS.get(name) as Operator<unknown>, operand])
}

/** A test for each operator. One that misses for a reason that was probably not meant says so. */
export function compileOperators(test: Operators, given: Setting): Test[] {
  const setting = { ...given, ignoreCase: test.ignore_case }
  const { attribute, doubt } = setting
  return operatorsOf(test).map(([operator, operand]) => {
    const passes = operator.compile(operand, setting, (inner) => compileOperators(inner, given))
    const suspect = operator.suspect?.(operand, setting)
    const { takesLists } = operator
    const compares = !['date', 'boolean', 'operators'].includes(operator.operand.kind)
    return (actual) => {
      if (passes(actual)) return true
      if (actual === undefined || actual === null) return false
      const why =
        takesLists || !Array.isArray(actual)
          ? suspect?.(actual)
          : actual.some(passes) && 'is a list, of which a member would match. Put the operator under "some".'
      if (why) doubt(`${attribute} ${why}`)
      else if (compares && isOpaque(actual)) doubt(`${attribute} ${OPAQUE}`)
      return false
    }
  })
}

export function oneOf(values: readonly unknown[]): string {
  return values.length === 0 ? 'one of an empty list' : showList(values, ' or ')
}

/** What a validated test asks of an attribute, a clause for each operator. */
export function describeOperators(test: Operators): string[] {
  return operatorsOf(test).map(([{ words, operand, describe, foldsCase }, given]) => {
    const several = operand.kind === 'values' || operand.kind === 'texts'
    const clause =
      describe?.(given, describeOperators) ?? `${words} ${several ? oneOf([given].flat()) : String(given)}`
    return foldsCase && test.ignore_case ? `${clause} ${OPERATORS.get('ignore_case')?.words}` : clause
  })
}
