import { showList } from '../values/show.js'
import type { Operators, Scalar } from './conditions.js'
import { compileRange } from './semver.js'

type Test = (actual: unknown) => boolean

/** All there is to know about one operator. */
interface Operator<Operand> {
  /** For an error message. */
  expects: string
  accepts(operand: unknown): boolean
  compile(operand: Operand): Test
  describe(operand: Operand): string
}

const NUMERIC = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i

/** NaN, which fails every comparison, for anything but a finite number or its text. */
function toNumber(value: unknown): number {
  const numeric = typeof value === 'bigint' || (typeof value === 'string' && NUMERIC.test(value))
  const number = typeof value === 'number' ? value : numeric ? Number(value) : NaN
  return Number.isFinite(number) ? number : NaN
}

export function isScalar(value: unknown): value is Scalar {
  return value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)
}

const isListOf = (value: unknown, test: Test) => Array.isArray(value) && Array.from(value).every(test)
const isText = (value: unknown) => typeof value === 'string'

export function oneOf(values: readonly unknown[]): string {
  return values.length === 0 ? 'one of an empty list' : showList(values, ' or ')
}

function comparison(words: string, compile: (bound: number) => Test): Operator<number | string> {
  return {
    expects: 'a number or numeric text',
    accepts: (operand) => typeof operand !== 'bigint' && !Number.isNaN(toNumber(operand)),
    compile: (operand) => compile(toNumber(operand)),
    describe: (operand) => `${words} ${operand}`,
  }
}

function textTest(
  words: string,
  matches: (text: string, part: string) => boolean,
): Operator<string | readonly string[]> {
  return {
    expects: 'a text or a list of texts',
    accepts: (operand) => isText(operand) || isListOf(operand, isText),
    compile(operand) {
      const parts = [operand].flat()
      return (actual) => {
        if (typeof actual === 'string') for (const part of parts) if (matches(actual, part)) return true
        return false
      }
    },
    describe: (operand) => `${words} ${oneOf([operand].flat())}`,
  }
}

const TABLE: { [Name in keyof Operators]-?: Operator<NonNullable<Operators[Name]>> } = {
  in: {
    expects: 'a list of texts, numbers or booleans',
    accepts: (operand) => isListOf(operand, isScalar),
    compile(operand) {
      const values = new Set<unknown>(operand)
      return (actual) => values.has(actual)
    },
    describe: (operand) => `is ${oneOf(operand)}`,
  },
  gt: comparison('is above', (bound) => (actual) => toNumber(actual) > bound),
  gte: comparison('is at least', (bound) => (actual) => toNumber(actual) >= bound),
  lt: comparison('is below', (bound) => (actual) => toNumber(actual) < bound),
  lte: comparison('is at most', (bound) => (actual) => toNumber(actual) <= bound),
  starts_with: textTest('starts with', (text, part) => text.startsWith(part)),
  ends_with: textTest('ends with', (text, part) => text.endsWith(part)),
  contains: textTest('contains', (text, part) => text.includes(part)),
  semver: {
    expects: 'a range of full versions with =, <, <=, > or >=, such as ">=2.1.0 <3.0.0"',
    accepts: (operand) => typeof operand === 'string' && compileRange(operand) !== undefined,
    compile(operand) {
      const inRange = compileRange(operand) as (version: string) => boolean
      return (actual) => typeof actual === 'string' && inRange(actual)
    },
    describe: (operand) => `is a version ${operand}`,
  },
}

export const OPERATORS: ReadonlyMap<string, Operator<unknown>> = new Map(Object.entries(TABLE))

/** The operators of a validated test, each with its operand. */
export function operatorsOf(
  test: Operators,
): [name: string, operator: Operator<unknown>, operand: unknown][] {
  return Object.entries(test).map(([name, operand]) => [
    name,
    OPERATORS.get(name) as Operator<unknown>,
    operand,
  ])
}
