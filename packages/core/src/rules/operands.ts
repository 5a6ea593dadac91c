import type { JsonValue } from '../values/json.js'
import { show } from '../values/show.js'
import { DATE_SCHEMA, dateProblem } from './dates.js'

export type Scalar = string | number | boolean | null

export type JsonSchema = { [keyword: string]: JsonValue }

/** A kind of value that operators take. */
export interface Operand {
  /** Tells an editor which input to show. */
  kind: 'values' | 'number' | 'texts' | 'text' | 'date' | 'boolean' | 'operators' | 'modifier'
  /** Why it is refused, with the remedy. Undefined when it is fine. */
  problem(operand: unknown): string | undefined
  schema: JsonSchema
  /** For an empty input. */
  example?: string
}

// Without the `i` flag, which a JSON Schema cannot give.
const NUMERIC = /^[+-]?(\d+(\.\d*)?|\.\d+)([Ee][+-]?\d+)?$/

/** NaN, which fails every comparison, for anything but a finite number or its text. */
export function toNumber(value: unknown): number {
  const numeric = typeof value === 'bigint' || (typeof value === 'string' && NUMERIC.test(value))
  const number = typeof value === 'number' ? value : numeric ? Number(value) : NaN
  return Number.isFinite(number) ? number : NaN
}

export function isScalar(value: unknown): value is Scalar {
  return value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)
}

const isListOf = (value: unknown, test: (item: unknown) => boolean) =>
  Array.isArray(value) && Array.from(value).every(test)
const isText = (value: unknown) => typeof value === 'string'

export const SCALAR_SCHEMA: JsonSchema = {
  anyOf: [{ type: 'string' }, { type: 'number' }, { type: 'boolean' }, { type: 'null' }],
}

const expecting = (expected: string, accepts: (operand: unknown) => boolean) => (operand: unknown) =>
  accepts(operand) ? undefined : `expected ${expected}, not ${show(operand)}.`

const oneOrList = (item: JsonSchema): JsonSchema => ({ anyOf: [item, { type: 'array', items: item }] })

export const VALUES: Operand = {
  kind: 'values',
  problem: expecting('a list of texts, numbers or booleans', (operand) => isListOf(operand, isScalar)),
  schema: { type: 'array', items: SCALAR_SCHEMA },
}

export const VALUE_OR_VALUES: Operand = {
  kind: 'values',
  problem(operand) {
    for (const value of Array.isArray(operand) ? Array.from(operand as unknown[]) : [operand]) {
      if (value === null) return 'null is never matched. Write { "exists": false }.'
      if (!isScalar(value))
        return `expected a text, number or boolean, or a list of them, not ${show(value)}.`
      if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER)
        return `${value} is too large for a number to hold exactly. Write it as text.`
    }
    return undefined
  },
  schema: oneOrList({ anyOf: [{ type: 'string' }, { type: 'number' }, { type: 'boolean' }] }),
}

export const NUMBER: Operand = {
  kind: 'number',
  problem: expecting(
    'a number or numeric text',
    (operand) => typeof operand !== 'bigint' && !Number.isNaN(toNumber(operand)),
  ),
  schema: { anyOf: [{ type: 'number' }, { type: 'string', pattern: NUMERIC.source }] },
}

export const TEXTS: Operand = {
  kind: 'texts',
  problem: expecting('a text or a list of texts', (operand) => isText(operand) || isListOf(operand, isText)),
  schema: oneOrList({ type: 'string' }),
}

export const DATE: Operand = {
  kind: 'date',
  problem: dateProblem,
  schema: DATE_SCHEMA,
  example: '2025-12-31',
}

export const BOOLEAN: Operand = {
  kind: 'boolean',
  problem: expecting('true or false', (operand) => typeof operand === 'boolean'),
  schema: { type: 'boolean' },
}

/** A form of text that an operator reads. */
interface Form {
  expects: string
  example: string
  /** For the schema, which may let through what `problem` refuses. */
  pattern?: RegExp
  /** Undefined if the text is in the form. Else what is wrong, or just true. */
  problem(text: string): string | true | undefined
}

function formProblem({ expects, example, problem }: Form, operand: unknown): string | undefined {
  const found = typeof operand === 'string' ? problem(operand) : true
  return found === true ? `expected ${expects}, such as ${show(example)}, not ${show(operand)}.` : found
}

export function textIn(form: Form): Operand {
  const { example, pattern } = form
  const schema = { type: 'string', ...(pattern && { pattern: pattern.source }), examples: [example] }
  return { kind: 'text', problem: (operand) => formProblem(form, operand), schema, example }
}

export function textsIn(form: Form): Operand {
  const { problem, schema, example } = textIn(form)
  return {
    kind: 'texts',
    problem: (operand) =>
      Array.isArray(operand) ? Array.from(operand, problem).find(Boolean) : problem(operand),
    schema: oneOrList(schema),
    example,
  }
}
