// LaunchDarkly's files, brought to the shape of the data that an SDK gets.
import type { JsonValue } from '@togglery/core'
import { CommandError } from '../../command-error.js'
import { number } from '../../terminal/output.js'
import { chooseEnvironment, fieldOf, hasMemberWith, isRecord, type MoveOptions } from '../system.js'

export const COMPLETE = 'the reply of GET /sdk/latest-all'

export interface Clause {
  contextKind?: string
  attribute?: string
  op: string
  values: unknown[]
  negate?: boolean
}

export interface Target {
  contextKind?: string
  values: string[]
  variation?: number
}

export interface Serving {
  variation?: number | null
  rollout?: {
    variations?: { variation: number; weight: number }[]
    bucketBy?: string
    contextKind?: string
    seed?: number
    kind?: string
    experimentAllocation?: unknown
  } | null
}

export interface Toggle {
  key?: string
  on?: boolean
  salt?: string
  variations: JsonValue[]
  offVariation?: number | null
  prerequisites?: { key: string; variation: number }[]
  targets?: Target[]
  contextTargets?: Target[]
  rules?: (Serving & { clauses?: Clause[]; disabled?: boolean })[]
  fallthrough?: Serving
  deleted?: boolean
  /** The last three are only in the REST API's replies. */
  names?: unknown[]
  description?: string
  tags?: string[]
}

export interface Segment {
  key?: string
  description?: string
  salt?: string
  included?: string[]
  excluded?: string[]
  includedContexts?: Target[]
  excludedContexts?: Target[]
  rules?: { clauses?: Clause[]; weight?: number | null; bucketBy?: string; rolloutContextKind?: string }[]
  unbounded?: boolean
  /** From the REST API, which gives `rules` even when there are none. An SDK's data file may omit empty lists. */
  listed?: boolean
  deleted?: boolean
}

export interface Data {
  flags: Map<string, Toggle>
  segments: Map<string, Segment>
  /** From the REST API, where what is missing may well exist. */
  listed: boolean
}

interface Item {
  key: string
  name?: string
  description?: string
  tags?: string[]
  archived?: boolean
  variations: { value: JsonValue; name?: string }[]
  environments?: Record<string, Omit<Toggle, 'variations'>>
}

function itemsOf<Kind>(page: unknown, what: string): Kind[] {
  const { items, totalCount = 0 } = page as { items: Kind[]; totalCount?: number }
  if (items.length >= totalCount) return items
  throw new CommandError(
    `The file is one page: it has ${number(items.length)} of ${number(totalCount)} ${what}.`,
    `Join the "items" of all pages, or import ${COMPLETE}.`,
  )
}

function fromRest(items: Item[], options: MoveOptions): [string, Toggle][] {
  const named = items.flatMap(({ environments }) => Object.keys(environments ?? {}))
  const chosen = chooseEnvironment(named, named.length > 0 ? options : {}) ?? ''
  return items.map(({ key, name, description, tags, archived, variations, environments }) => {
    const state = environments?.[chosen]
    if (!state?.rules) {
      throw new CommandError(
        'The file is a summary, without rules, targets and prerequisites.',
        `Ask for it with ?env=NAME&summary=0, or import ${COMPLETE}.`,
      )
    }
    const [values, names] = [variations.map((it) => it.value), variations.map((it) => it.name)]
    const about = { description: description || name, tags }
    return [key, { ...state, ...about, key, names, variations: values, deleted: archived }]
  })
}

const isItem = (document: unknown) => hasMemberWith([document], 'key', 'variations', 'environments')

export const isLaunchDarkly = (document: unknown): boolean =>
  isRecord(fieldOf(document, 'flagValues')) ||
  hasMemberWith(fieldOf(document, 'flags'), 'variations') ||
  hasMemberWith(fieldOf(document, 'items'), 'key', 'variations') ||
  isItem(document)

export function dataOf(document: unknown, options: MoveOptions): Data {
  const file = document as {
    flags?: Record<string, Toggle>
    flagValues?: Record<string, JsonValue>
    segments?: Record<string, Segment>
    items?: unknown
  }
  const listed = file.items !== undefined || isItem(document)
  if (!listed) chooseEnvironment([], options)
  const fixed = Object.entries(file.flagValues ?? {}).map(([key, value]): [string, Toggle] => [
    key,
    { on: true, variations: [value], fallthrough: { variation: 0 } },
  ])
  const flags = listed
    ? fromRest(file.items ? itemsOf<Item>(file, 'flags') : [document as Item], options)
    : [...Object.entries(file.flags ?? {}), ...fixed]
  const more = options.segments === undefined ? [] : itemsOf<Segment>(options.segments, 'segments')
  const segments = [
    ...Object.entries(file.segments ?? {}),
    ...more.map((it) => [String(it.key), { ...it, listed: true }] as const),
  ]
  return {
    flags: new Map(flags.filter(([, flag]) => !flag?.deleted)),
    segments: new Map(segments.filter(([, segment]) => !segment?.deleted)),
    listed: listed || file.segments === undefined,
  }
}
