// Every operator is defined here, and nowhere else. Validation, checks, `explain`, the JSON Schema, the OpenAPI text
// and the dashboard's editor all follow this table.
import type { Doubt } from '../context/context.js'
import { show } from '../values/show.js'
import { compileRanges, parseRange } from './addresses.js'
import { edgeOf, instantOfAttribute } from './dates.js'
import { looseEquality, nearEquality } from './equality.js'
import {
  BOOLEAN,
  DATE,
  NUMBER,
  textIn,
  TEXTS,
  textsIn,
  toNumber,
  VALUE_OR_VALUES,
  VALUES,
} from './operands.js'
import type { Operand, Scalar } from './operands.js'
import { compilePattern, patternProblem } from './patterns.js'
import { compileRange } from './semver.js'
import { compileVersionRange } from './versions.js'

/** Tests on one attribute. All that are given must hold, and a missing attribute fails each but `exists: false`. */
export interface Operators {
  /** Equal as people mean it: `42` is `'42'`, `'yes'` is `true`, and of a list any member may match. */
  is?: string | number | boolean | readonly (string | number | boolean)[]
  /** Such as `>=2.1 <3`, for versions such as `v2.2.0`, `2.2`, `17` or `2.2.0.431`. */
  version?: string
  /** Strictly equal to one of them. */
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
  /** A regular expression in RE2's syntax, found anywhere in the text. */
  matches?: string
  /** Written as `start_date` is. The attribute is a `Date`, ISO 8601 text, or milliseconds since 1970. */
  before?: string
  after?: string
  /** Addresses or CIDR ranges, IPv4 or IPv6. */
  ip_in?: string | readonly string[]
  /** Whether the attribute is neither undefined nor null. */
  exists?: boolean
  /** A member of the list passes these. A single value counts as a list of one. */
  some?: Omit<Operators, 'some'>
  /** Such as `>=2.1.0 <3.0.0`, for full SemVer 2.0 versions alone. */
  semver?: string
  /** Beside `is`, `matches` and the text tests. */
  ignore_case?: boolean
}

export type Test = (actual: unknown) => boolean

/** What an operator knows of where it stands. */
export interface Setting {
  attribute: string
  timeZone: string
  doubt: Doubt
  ignoreCase?: boolean | undefined
}

export interface Operator<Given> {
  operand: Operand
  /** Stands between the attribute and the operand: "age is at least 18". */
  words: string
  /** For an operand that does not simply follow those words. */
  describe?(operand: Given, inner: (test: Operators) => string[]): string
  /** Whether `ignore_case` applies to it. */
  foldsCase?: true
  /** Whether it knows what to do with an attribute that is a list. */
  takesLists?: true
  /** `inner` compiles the operators that an operand holds. */
  compile(operand: Given, setting: Setting, inner: (test: Operators) => Test[]): Test
  /** For an attribute that has failed: why that is probably not what was meant, and the remedy. */
  suspect?(operand: Given, setting: Setting): (actual: unknown) => string | false
}

const listOf = <T>(operand: T | readonly T[]) => [operand].flat() as T[]

function comparison(words: string, compile: (bound: number) => Test): Operator<number | string> {
  return { operand: NUMBER, words, compile: (operand) => compile(toNumber(operand)) }
}

function textTest(
  words: string,
  finds: (text: string, part: string) => boolean,
): Operator<string | readonly string[]> {
  const compile = (
    operand: string | readonly string[],
    { ignoreCase }: Pick<Setting, 'ignoreCase'>,
  ): Test => {
    const parts = listOf(operand).map((part) => (ignoreCase ? part.toLowerCase() : part))
    return (actual) => {
      if (typeof actual !== 'string') return false
      const text = ignoreCase ? actual.toLowerCase() : actual
      for (const part of parts) if (finds(text, part)) return true
      return false
    }
  }
  return {
    operand: TEXTS,
    words,
    foldsCase: true,
    compile,
    suspect(operand) {
      const inAnyCase = compile(operand, { ignoreCase: true })
      return (actual) =>
        typeof actual === 'number' || typeof actual === 'bigint'
          ? inAnyCase(String(actual)) && 'is a number, and would match as text. Pass it as text.'
          : inAnyCase(actual) && 'missed only by its case. Add ignore_case: true.'
    },
  }
}

function dateTest(words: string, holds: (instant: number, edge: number) => boolean): Operator<string> {
  return {
    operand: DATE,
    words,
    compile(operand, { timeZone, attribute, doubt }) {
      const edge = edgeOf('start_date', operand, timeZone)
      return (actual) => {
        const instant = instantOfAttribute(actual, timeZone)
        // As milliseconds these are days of January 1970; as seconds, the years 2001 to 2286.
        if (instant >= 1e9 && instant < 1e10 && typeof actual !== 'object')
          doubt(`${attribute} looks like seconds since 1970, and is read as milliseconds. Pass a Date.`)
        return holds(instant, edge)
      }
    },
    suspect:
      (_operand, { timeZone }) =>
      (actual) =>
        actual !== '' &&
        Number.isNaN(instantOfAttribute(actual, timeZone)) &&
        'is no Date, ISO 8601 text or number of milliseconds. Pass one of those.',
  }
}

const versionText = (actual: unknown) =>
  typeof actual === 'string' || typeof actual === 'number' || typeof actual === 'bigint' ? String(actual) : ''

const TABLE: { [Name in keyof Operators]-?: Operator<NonNullable<Operators[Name]>> } = {
  is: {
    operand: VALUE_OR_VALUES,
    words: 'is',
    foldsCase: true,
    takesLists: true,
    compile: (operand, { ignoreCase = false }) => looseEquality(listOf(operand), ignoreCase),
  },
  version: {
    operand: textIn({
      expects: 'a range of versions with =, <, <=, >, >= and ||',
      example: '>=2.1 <3',
      pattern: /^ *([<>]=? *|= *)?[vV]?\d/,
      problem: (text) => (compileVersionRange(text) ? undefined : true),
    }),
    words: 'is a version',
    compile(operand) {
      const inRange = compileVersionRange(operand)
      return (actual) => inRange?.(versionText(actual)) === true
    },
    suspect(operand) {
      const inRange = compileVersionRange(operand)
      return (actual) =>
        actual !== '' &&
        inRange?.(versionText(actual)) === undefined &&
        'is not a version. Pass one such as 2.1.0.'
    },
  },
  in: {
    operand: VALUES,
    words: 'is',
    takesLists: true,
    compile(operand) {
      const values = new Set<unknown>(operand)
      return (actual) => values.has(actual)
    },
    suspect(operand) {
      const isNear = nearEquality(operand)
      return (actual) => isNear(actual) && NEARLY_EQUAL
    },
  },
  gt: comparison('is above', (bound) => (actual) => toNumber(actual) > bound),
  gte: comparison('is at least', (bound) => (actual) => toNumber(actual) >= bound),
  lt: comparison('is below', (bound) => (actual) => toNumber(actual) < bound),
  lte: comparison('is at most', (bound) => (actual) => toNumber(actual) <= bound),
  starts_with: textTest('starts with', (text, part) => text.startsWith(part)),
  ends_with: textTest('ends with', (text, part) => text.endsWith(part)),
  contains: textTest('contains', (text, part) => text.includes(part)),
  matches: {
    operand: textIn({
      expects: 'a regular expression as text',
      example: '^(dev|qa)-',
      problem: patternProblem,
    }),
    words: 'matches',
    describe: (operand) => `matches ${show(operand)}`,
    foldsCase: true,
    compile(operand, { ignoreCase = false }) {
      const finds = compilePattern(operand, ignoreCase)
      return (actual) => typeof actual === 'string' && finds(actual)
    },
    suspect: () => (actual) =>
      (typeof actual === 'number' || typeof actual === 'bigint') &&
      'is a number, which no pattern matches. Pass it as text.',
  },
  before: dateTest('is before', (instant, edge) => instant < edge),
  after: dateTest('is after', (instant, edge) => instant > edge),
  ip_in: {
    operand: textsIn({
      expects: 'an IP address or a CIDR range',
      example: '10.0.0.0/8',
      pattern: /^(\d+\.){3}\d|:/,
      problem: (text) => (parseRange(text) ? undefined : true),
    }),
    words: 'is an address in',
    compile(operand) {
      const inRanges = compileRanges(listOf(operand))
      return (actual) => typeof actual === 'string' && inRanges(actual) === true
    },
    suspect() {
      const inNone = compileRanges([])
      return (actual) =>
        actual !== '' &&
        (typeof actual !== 'string' || inNone(actual) === undefined) &&
        'is not one IP address. Pass one, without a port.'
    },
  },
  exists: {
    operand: BOOLEAN,
    words: 'exists',
    takesLists: true,
    describe: (operand) => (operand ? 'exists' : 'is missing'),
    compile: (operand) => (actual) => (actual !== undefined && actual !== null) === operand,
  },
  some: {
    // The validator and the schema go into it themselves.
    operand: { kind: 'operators', problem: () => undefined, schema: { type: 'object' } },
    words: 'has a member that',
    takesLists: true,
    describe: (operand, inner) => `has a member that ${inner(operand).join(' and ')}`,
    compile(operand, _setting, inner) {
      const tests = inner(operand)
      const passes = (member: unknown) => tests.every((test) => test(member))
      return (actual) => (Array.isArray(actual) ? actual.some(passes) : actual != null && passes(actual))
    },
  },
  semver: {
    operand: textIn({
      expects: 'a range of full versions with =, <, <=, > or >=',
      example: '>=2.1.0 <3.0.0',
      pattern: /^ *(([<>]=?|=) *)?\d+\.\d+\.\d+/,
      problem: (text) => (compileRange(text) ? undefined : true),
    }),
    words: 'is a version',
    compile(operand) {
      const inRange = compileRange(operand) as (version: string) => boolean
      return (actual) => typeof actual === 'string' && inRange(actual)
    },
    suspect(operand) {
      const inRange = compileVersionRange(operand)
      return (actual) =>
        !(typeof actual === 'string' && /^\d+\.\d+\.\d+(?:$|[-+])/.test(actual)) &&
        inRange?.(versionText(actual)) === true &&
        'is in the range, but is no full SemVer version. Use the operator "version".'
    },
  },
  ignore_case: { operand: { ...BOOLEAN, kind: 'modifier' }, words: 'in any case', compile: () => () => true },
}

export const NEARLY_EQUAL =
  'missed only by its type, its case or being a list. Use the operator "is", with ignore_case: true for the case.'

export const OPERATORS: ReadonlyMap<string, Operator<unknown>> = new Map(Object.entries(TABLE))
