import { CommandError } from '../command-error.js'
import { quote } from '../terminal/output.js'
import type { Move } from './move.js'

/** What a file cannot tell. */
export interface MoveOptions {
  sourceEnvironment?: string
  oldSdk?: boolean
  /** The parsed file of `--segments`. */
  segments?: unknown
  group?: string[]
  actorPrefix?: string
  entityType?: string[]
}

export interface System {
  title: string
  /** Those that mean something for it. */
  options: (keyof MoveOptions)[]
  /** What to import in place of a file that is not this system's. */
  expects: string
  recognises(document: unknown): boolean
  translate(document: unknown, move: Move, options: MoveOptions): void | Promise<void>
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export const fieldOf = (value: unknown, key: string): unknown =>
  isRecord(value) && Object.hasOwn(value, key) ? value[key] : undefined

/** Whether a list or a map has a member with all those fields. */
export const hasMemberWith = (holder: unknown, ...fields: string[]): boolean =>
  typeof holder === 'object' &&
  holder !== null &&
  Object.values(holder).some((member) => fields.every((field) => fieldOf(member, field) !== undefined))

export function groupedBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>()
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item])
  return groups
}

/** The environment to import, of those that the file names. */
export function chooseEnvironment(named: (string | undefined)[], { sourceEnvironment }: MoveOptions) {
  const known = [...new Set(named)].filter((name) => name !== undefined)
  const list = known.map(quote).join(', ')
  if (sourceEnvironment === undefined) {
    if (known.length <= 1) return known[0]
    throw new CommandError(`The file has the environments ${list}. Choose one with --source-environment.`)
  }
  if (known.includes(sourceEnvironment)) return sourceEnvironment
  throw new CommandError(
    known.length > 0
      ? `The file has no environment ${quote(sourceEnvironment)}. It has ${list}.`
      : 'The file holds one environment, and does not say which. Leave out --source-environment.',
  )
}
