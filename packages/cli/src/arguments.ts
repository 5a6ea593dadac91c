import type { Entity } from '@togglery/core'
import { closest } from '@togglery/core/adapter'
import { nameProblem } from '@togglery/core/store'
import { CommandError, messageOf } from './command-error.js'
import { quote } from './terminal/output.js'

/** ` Did you mean "x"?`, or nothing. */
export function suggestion(word: string, known: Iterable<string>): string {
  const meant = closest(word, known)
  return meant === undefined ? '' : ` Did you mean ${quote(meant)}?`
}

export function oneOf<Value extends string>(text: string, option: string, known: readonly Value[]): Value {
  if (known.includes(text as Value)) return text as Value
  throw new CommandError(`${option} takes ${known.join(', ')}; not ${quote(text)}.${suggestion(text, known)}`)
}

export function wholeNumber(text: string, option: string, least = 1, most = Number.MAX_SAFE_INTEGER): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text)
  const range = most === Number.MAX_SAFE_INTEGER ? `from ${least} on` : `from ${least} to ${most}`
  throw new CommandError(`${option} must be a whole number ${range}, not ${quote(text)}.`)
}

export function decimal(text: string, option: string): number {
  if (/^(\d+\.?\d*|\.\d+)$/.test(text)) return Number(text)
  throw new CommandError(`${option} must be a number such as 25 or 0.5, not ${quote(text)}.`)
}

const MILLISECONDS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }

/** In milliseconds, from text such as `90s` or `1h30m`. A bare number has that unit. */
export function duration(text: string, option: string, unit: keyof typeof MILLISECONDS): number {
  const written = /^[\d.]+$/.test(text) ? text + unit : text
  const parts = [...written.matchAll(/(\d+(?:\.\d+)?)(ms|s|m|h|d)/g)]
  if (parts.length > 0 && parts.map(([part]) => part).join('') === written)
    return parts.reduce((sum, [, count, name]) => sum + Number(count) * MILLISECONDS[name as typeof unit], 0)
  throw new CommandError(`${option} must be a time such as 500ms, 30s, 10m, 1h30m or 2d, not ${quote(text)}.`)
}

/** In the largest unit that gives a whole number. */
export function durationText(ms: number): string {
  const [unit, size] = Object.entries(MILLISECONDS).findLast(([, each]) => ms >= each && ms % each === 0) ?? [
    'ms',
    1,
  ]
  return `${ms / size}${unit}`
}

export const commaList = (text: string): string[] =>
  text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean)

export function json(text: string, option: string): unknown {
  const exact = (_key: string, value: unknown) => {
    // Such an id has been rounded already, and would stand for someone else.
    if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
      throw new CommandError(
        `${option} holds a number that is too large to be exact. Put it in double quotes.`,
      )
    }
    return value
  }
  try {
    return JSON.parse(text, exact)
  } catch (error) {
    if (error instanceof CommandError) throw error
    const hint = `Keys need double quotes, and the whole needs single ones for the shell: '{"key":"value"}'`
    throw new CommandError(`${option} is not JSON: ${messageOf(error)}`, hint)
  }
}

export function jsonObject(text: string, option: string): Record<string, unknown> {
  const value = json(text, option)
  if (typeof value === 'object' && value !== null && !Array.isArray(value))
    return value as Record<string, unknown>
  throw new CommandError(`${option} must be a JSON object, in braces.`)
}

export function validName(name: string): string {
  const problem = nameProblem(name)
  if (problem) throw new CommandError(`A feature name ${problem}.`)
  return name
}

/** The type ends at the first colon, so an id may hold more of them. */
export function entity(text: string): Entity {
  const colon = text.indexOf(':')
  if (colon < 0) throw new CommandError(`--for takes TYPE:ID, such as user:7; not ${quote(text)}.`)
  const parts = { type: text.slice(0, colon), id: text.slice(colon + 1) }
  for (const [part, value] of Object.entries(parts)) {
    const problem = nameProblem(value)
    if (problem) throw new CommandError(`The ${part} in --for ${quote(text)} ${problem}.`)
  }
  return parts
}
