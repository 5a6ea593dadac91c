// Every operator is defined here, and nowhere else. Validation, checks, `explain`, the JSON Schema, the OpenAPI text
// and the dashboard's editor all follow this table.
import { showList } from '../values/show.js'
import { NUMBER, textIn, TEXTS, toNumber, VALUES } from './operands.js'
import type { JsonSchema, Operand, Scalar } from './operands.js'
import { compileRange } from './semver.js'

/** Tests on one attribute. All that are given must hold. */
export interface Operators {
  in?: readonly Scalar[]
  /** The four comparisons take numbers or numeric text, on both sides. */
  gt?: number | string
  gte?: number | string
  lt?: number | string
  lte?: number | string
  /** The three text tests take one text, or a list of which any may match. */
  starts_with?: string | readonly string[]
  ends_with?: string | readonly string[]
  contains?: string | readonly string[]
  /** Such as `>=2.1.0 <3.0.0`. */
  semver?: string
}

type Test = (actual: unknown) => boolean

interface Operator<Given> {
  operand: Operand
  /** Stands between the attribute and the operand: "age is at least 18". */
  words: string
  compile(operand: Given): Test
}

function comparison(words: string, compile: (bound: number) => Test): Operator<number | string> {
  return { operand: NUMBER, words, compile: (operand) => compile(toNumber(operand)) }
}

function textTest(
  words: string,
  matches: (text: string, part: string) => boolean,
): Operator<string | readonly string[]> {
  return {
    operand: TEXTS,
    words,
    compile(operand) {
      const parts = [operand].flat()
      return (actual) => {
        if (typeof actual === 'string') for (const part of parts) if (matches(actual, part)) return true
        return false
      }
    },
  }
}

const TABLE: { [Name in keyof Operators]-?: Operator<NonNullable<Operators[Name]>> } = {
  in: {
    operand: VALUES,
    words: 'is',
    compile(operand) {
      const values = new Set<unknown>(operand)
      return (actual) => values.has(actual)
    },
  },
  gt: comparison('is above', (bound) => (actual) => toNumber(actual) > bound),
  gte: comparison('is at least', (bound) => (actual) => toNumber(actual) >= bound),
  lt: comparison('is below', (bound) => (actual) => toNumber(actual) < bound),
  lte: comparison('is at most', (bound) => (actual) => toNumber(actual) <= bound),
  starts_with: textTest('starts with', (text, part) => text.startsWith(part)),
  ends_with: textTest('ends with', (text, part) => text.endsWith(part)),
  contains: textTest('contains', (text, part) => text.includes(part)),
  semver: {
    operand: textIn({
      expects: 'a range of full versions with =, <, <=, > or >=',
      example: '>=2.1.0 <3.0.0',
      pattern: /^ *(([<>]=?|=) *)?\d+\.\d+\.\d+/,
      parse: compileRange,
    }),
    words: 'is a version',
    compile(operand) {
      const inRange = compileRange(operand) as (version: string) => boolean
      return (actual) => typeof actual === 'string' && inRange(actual)
    },
  },
}

export const OPERATORS: ReadonlyMap<string, Operator<unknown>> = new Map(Object.entries(TABLE))

/** What an editor or a schema needs to know of one operator. Plain JSON. */
export interface OperatorInfo {
  name: keyof Operators
  kind: Operand['kind']
  /** In English, between the attribute and the operand. */
  words: string
  /** Of the operand. */
  schema: JsonSchema
  example?: string
}

/** Every operator, in the order in which an editor should offer them. */
export const OPERATOR_CATALOGUE: readonly OperatorInfo[] = Array.from(
  OPERATORS,
  ([name, { words, operand }]) => {
    const { kind, schema, example } = operand
    return { name: name as keyof Operators, kind, words, schema, ...(example && { example }) }
  },
)

/** The operators of a validated test, each with its operand. */
export function operatorsOf(test: Operators): [operator: Operator<unknown>, operand: unknown][] {
  return Object.entries(test).map(([name, operand]) => [OPERATORS.get(name) as Operator<unknown>, operand])
}

export function oneOf(values: readonly unknown[]): string {
  return values.length === 0 ? 'one of an empty list' : showList(values, ' or ')
}

/** What a validated test asks of an attribute, a clause for each operator. */
export function describeOperators(test: Operators): string[] {
  return operatorsOf(test).map(([{ words, operand }, given]) => {
    const several = operand.kind === 'values' || operand.kind === 'texts'
    return `${words} ${several ? oneOf([given].flat()) : String(given)}`
  })
}
