import type { JsonValue } from '../values/json.js'

export type Scalar = string | number | boolean | null

export type JsonSchema = { [keyword: string]: JsonValue }

/** A kind of value that operators take. */
export interface Operand {
  /** Tells an editor which input to show. */
  kind: 'values' | 'number' | 'texts' | 'text'
  /** For an error message. */
  expects: string
  accepts(operand: unknown): boolean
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

export const VALUES: Operand = {
  kind: 'values',
  expects: 'a list of texts, numbers or booleans',
  accepts: (operand) => isListOf(operand, isScalar),
  schema: { type: 'array', items: SCALAR_SCHEMA },
}

export const NUMBER: Operand = {
  kind: 'number',
  expects: 'a number or numeric text',
  accepts: (operand) => typeof operand !== 'bigint' && !Number.isNaN(toNumber(operand)),
  schema: { anyOf: [{ type: 'number' }, { type: 'string', pattern: NUMERIC.source }] },
}

export const TEXTS: Operand = {
  kind: 'texts',
  expects: 'a text or a list of texts',
  accepts: (operand) => isText(operand) || isListOf(operand, isText),
  schema: { anyOf: [{ type: 'string' }, { type: 'array', items: { type: 'string' } }] },
}

/** One text in a form of its own, which `parse` gives undefined for if it is not in. */
export function textIn(form: {
  expects: string
  example: string
  pattern: RegExp
  parse(text: string): unknown
}): Operand {
  const { expects, example, pattern, parse } = form
  return {
    kind: 'text',
    expects: `${expects}, such as "${example}"`,
    accepts: (operand) => typeof operand === 'string' && parse(operand) !== undefined,
    schema: { type: 'string', pattern: pattern.source, examples: [example] },
    example,
  }
}
