import { isDeepStrictEqual as same } from 'node:util'
import type { Entity, Feature } from '@togglery/core'
import { entityText } from '../terminal/features.js'
import { plural, quote } from '../terminal/output.js'
import { variantBuckets, withoutLayout } from './buckets.js'
import type { Held } from './environment.js'
import { conditionWords, listText, ruleWords, variantWords } from './words.js'

/** One field that differs: its two values, and each in words. */
export interface FieldDifference {
  field: string
  from: unknown
  to: unknown
  words: { from: string[]; to: string[] }
}

interface Field {
  field: string
  read(held: Held): unknown
  words(own: never, other: never): string[]
  /** Its words need a feature that is not broken. */
  needsSound?: boolean
}

const plain = (field: keyof Feature): Field => ({
  field,
  read: ({ feature }) => feature[field] ?? null,
  words: (value: unknown) => (value === null || value === '' ? [] : [JSON.stringify(value)]),
})

const flag = (field: 'enabled' | 'killed', yes: string, no: string): Field => ({
  ...plain(field),
  words: (value: boolean) => [value ? yes : no],
})

/** Revisions, dates, experiment runs and releases are a store's own, and are never compared. */
const FIELDS: Field[] = [
  flag('enabled', 'on', 'off'),
  flag('killed', 'killed', 'not killed'),
  { ...plain('conditions'), words: conditionWords, needsSound: true },
  {
    field: 'rules',
    read: ({ feature: { rules = [] }, problem }) => (problem ? rules : rules.map(withoutLayout)),
    words: ruleWords,
    needsSound: true,
  },
  { ...plain('variants'), words: variantWords, needsSound: true },
  plain('offVariant'),
  plain('seed'),
  plain('goal'),
  plain('sampleSize'),
  plain('description'),
  {
    field: 'tags',
    read: ({ feature }) => feature.tags.toSorted(),
    words: (tags: string[]) => (tags.length > 0 ? [tags.map(quote).join(', ')] : []),
  },
]

/** The entities that hold a grant on this side alone. */
export function grantsOnlyIn(own: Held | undefined, other: Held | undefined): Entity[] {
  const keyOf = ({ type, id }: Entity) => `${type}\n${id}`
  const known = new Set(other?.grants.map(keyOf))
  return own?.grants.filter((entity) => !known.has(keyOf(entity))) ?? []
}

export const grantWords = (entities: Entity[]): string =>
  `${plural(entities.length, 'grant')}: ${listText(entities.map(entityText))}`

export function compareGrants(from: Held, to: Held): FieldDifference[] {
  const [first, second] = [grantsOnlyIn(from, to), grantsOnlyIn(to, from)]
  if (first.length + second.length === 0) return []
  const words = (entities: Entity[]) => [
    entities.length > 0 ? `only here, ${grantWords(entities)}` : 'no others',
  ]
  return [{ field: 'grants', from: first, to: second, words: { from: words(first), to: words(second) } }]
}

/** Variants may be drawn by another id or seed because of a rollout that has since gone. */
function compareAssignment(from: Held, to: Held): FieldDifference[] {
  const [first, second] = [variantBuckets(from), variantBuckets(to)]
  if (!first || !second || same(first, second)) return []
  const followsSeed = first.seed === from.feature.seed && second.seed === to.feature.seed
  if (followsSeed && same(first.by, second.by)) return []
  const words = ({ by, seed }: typeof first) => [
    `variants go by ${by.join(' or ')}, with the seed ${quote(seed)}`,
  ]
  return [{ field: 'assignment', from: first, to: second, words: { from: words(first), to: words(second) } }]
}

/** What differs between two stores' versions of a feature, apart from grants. */
export function compare(from: Held, to: Held): FieldDifference[] {
  const isSound = !from.problem && !to.problem
  const differences = FIELDS.flatMap(({ field, read, words, needsSound }): FieldDifference[] => {
    const [first, second] = [read(from), read(to)]
    if (same(first, second)) return []
    const say = (own: unknown, other: unknown) => {
      const lines = needsSound && !isSound ? [JSON.stringify(own)] : words(own as never, other as never)
      return lines.length > 0 ? lines : [Array.isArray(own) && own.length > 0 ? 'no others' : 'none']
    }
    return [{ field, from: first, to: second, words: { from: say(first, second), to: say(second, first) } }]
  })
  if (isSound) return [...differences, ...compareAssignment(from, to)]
  if (from.problem && to.problem) return differences
  const [first, second] = [from.problem ?? null, to.problem ?? null]
  const words = (problem: string | null) => [problem ? `off for everyone: ${problem}` : 'no']
  return [
    { field: 'broken', from: first, to: second, words: { from: words(first), to: words(second) } },
    ...differences,
  ]
}

/** Whether two features that compare as equal came to their weights by other steps. */
export const laidOutDifferently = ({ feature: first }: Held, { feature: second }: Held): boolean =>
  !same(first.assignment?.layout, second.assignment?.layout) || !same(first.rules, second.rules)
