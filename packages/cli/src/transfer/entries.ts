import { isDeepStrictEqual } from 'node:util'
import { parseBooleanOrNull, validateConditions, type ImportedFeature } from '@togglery/core'
import { nameProblem } from '@togglery/core/store'
import { CommandError, messageOf } from '../command-error.js'
import { plural, quote } from '../terminal/output.js'
import { isSecretName } from '../terminal/passwords.js'
import { inexactNumberIn, TOO_LARGE } from './json-text.js'

/** One toggle as a file has it, not yet checked. */
export interface Entry {
  line: number
  name: unknown
  /** `enabled`, and whatever else the file says about it. */
  fields: Record<string, unknown>
}

const MOST_PROBLEMS = 20

/** Gathers what is wrong with a file, so that one run shows it all. */
export class Problems {
  private readonly found: { line: number; text: string }[] = []

  constructor(
    readonly label: string,
    private readonly outcome = 'Nothing was imported from',
  ) {}

  add(line: number, text: string): void {
    this.found.push({ line, text })
  }

  /** For a fault after which the rest cannot be read. */
  fatal(line: number, text: string): CommandError {
    this.add(line, text)
    return this.error()
  }

  throwIfAny(...advice: string[]): void {
    if (this.found.length > 0) throw this.error(advice)
  }

  private error(advice: string[] = []): CommandError {
    const more = this.found.length - MOST_PROBLEMS
    const shown = this.found.sort((a, b) => a.line - b.line).slice(0, MOST_PROBLEMS)
    return new CommandError(
      `${this.outcome} ${this.label}:`,
      ...shown.map(({ line, text }) => `  line ${line}: ${text}`),
      ...(more > 0 ? [`  and ${plural(more, 'more problem')}`] : []),
      ...advice,
    )
  }
}

const FIELD_NAMES = new Map([
  ...['name', 'enabled', 'killed', 'description', 'tags', 'conditions', 'variants', 'rules'].map(
    (it) => [it, it] as const,
  ),
  ['offvariant', 'offVariant'],
  ['isenabled', 'enabled'],
  ['isactive', 'enabled'],
  ['active', 'enabled'],
])

/** The field that a column or a key stands for, in any letter case and spacing. */
export const fieldFor = (heading: string): string | undefined =>
  FIELD_NAMES.get(heading.toLowerCase().replace(/[\s_\ufeff\u200b-]|[:?*]$/g, ''))

export const trimmed = (text: string): string => text.replace(/^[\s\u200b]+|[\s\u200b]+$/g, '')

function booleanOf(value: unknown, name: string): boolean {
  const parsed = parseBooleanOrNull(
    typeof value === 'string' ? trimmed(value).replace(/^([01])[.,]0+$/, '$1') : value,
  )
  if (parsed !== null) return parsed
  // A .env file holds secrets too, and an error often ends up in a log.
  const harmless =
    typeof value !== 'string' ||
    (/^[\p{L}\d ./✓✔-]{1,12}$/u.test(value) && !isSecretName(name) && !/key|pass/i.test(name))
  const shown = typeof value === 'object' ? 'a list or a map' : harmless ? JSON.stringify(value) : 'a value'
  throw new Error(`has ${shown}, which is neither on (true, yes, on, 1) nor off (false, no, off, 0).`)
}

function toFeature(name: string, { revision: _, ...fields }: Entry['fields']): ImportedFeature {
  if (!('enabled' in fields)) throw new Error('has no value for "enabled".')
  if (inexactNumberIn([fields.conditions, fields.rules])) throw new Error(TOO_LARGE)
  if (fields.description === null) fields.description = ''
  if (fields.tags === null) fields.tags = []
  if (fields.conditions !== undefined) {
    try {
      validateConditions(fields.conditions)
    } catch (error) {
      throw new Error(`cannot be used. ${messageOf(error)}`, { cause: error })
    }
  }
  const killed = 'killed' in fields ? { killed: booleanOf(fields.killed, name) } : {}
  return { ...fields, ...killed, name, enabled: booleanOf(fields.enabled, name) }
}

/** The same name twice is fine as long as both say the same. */
export function toFeatures(entries: Entry[], prefix: string, problems: Problems): ImportedFeature[] {
  const features = new Map<string, { line: number; feature: ImportedFeature }>()
  for (const { line, name: given, fields } of entries) {
    const whole = typeof given === 'string' ? trimmed(given) : given
    if (typeof whole === 'string' && !whole.startsWith(prefix)) continue
    const name = (typeof whole === 'string' ? whole.slice(prefix.length) : whole) as string
    const problem = whole === undefined ? 'is missing' : nameProblem(name)
    if (problem) {
      problems.add(line, `the name ${problem}.`)
      continue
    }
    try {
      const feature = toFeature(name, fields)
      const earlier = features.get(name)
      if (!earlier) features.set(name, { line, feature })
      else if (!isDeepStrictEqual(earlier.feature, feature))
        throw new Error(`is also on line ${earlier.line}, with a different value.`)
    } catch (error) {
      problems.add(line, `${quote(name)} ${messageOf(error)}`)
    }
  }
  return Array.from(features.values(), ({ feature }) => feature)
}
