import { isDeepStrictEqual } from 'node:util'
import { describeConditions } from '@togglery/core'
import type { Entity, Feature, GrantSummary, JournalEntry, VariantDefinition } from '@togglery/core'
import type { FeatureState } from '@togglery/core/adapter'
import { number, paint, quote, type Text } from './output.js'

const STYLES = { on: 'green', partial: 'yellow', off: 'dim', killed: 'red', broken: 'red' } as const

export const paintState = (state: FeatureState): Text => paint(STYLES[state], state)

export const hasConditions = ({ conditions }: Feature): boolean => !isDeepStrictEqual(conditions, {})

/** Such as `on when the role is "staff"`. */
export function standing(feature: Feature): string {
  if (feature.killed) return 'killed'
  return feature.enabled ? `on ${describeConditions(feature.conditions)}` : 'off'
}

export const entityText = ({ type, id }: Entity): string => `${type}:${id}`

/** The first few of `count` entities. */
export function entitiesText({ entities, count }: GrantSummary, most = 5): string {
  const shown = entities.slice(0, most).map(entityText)
  return shown.join(', ') + (count > shown.length ? ` and ${number(count - shown.length)} more` : '')
}

export function variantsText(variants: readonly VariantDefinition[]): string {
  if (!Array.isArray(variants)) return JSON.stringify(variants)
  return variants.map((variant: VariantDefinition | null) => `${variant?.name}:${variant?.weight}`).join(', ')
}

/** In UTC, as stored, so that two people read the same time. */
export const timeText = (iso: string): string => iso.replace('T', ' ').replace(/(\.\d+)?Z$/, 'Z')

const FIELDS = [
  'name',
  'enabled',
  'killed',
  'conditions',
  'variants',
  'description',
  'tags',
  'goal',
  'sampleSize',
  'seed',
  'runs',
] as const

function changeOf(field: (typeof FIELDS)[number], before: Feature, after: Feature): string {
  if (field === 'name') return `was ${quote(before.name)}`
  if (field === 'enabled') return after.enabled ? 'off → on' : 'on → off'
  if (field === 'killed') return after.killed ? 'killed' : 'revived'
  if (field === 'runs') return 'experiment runs changed'
  return `${field} ${JSON.stringify(before[field])} → ${JSON.stringify(after[field])}`
}

/** What differs, field by field. */
export function differences(before: Feature | null, after: Feature | null): string[] {
  if (!after) return ['removed']
  if (!before) return [`created, ${standing(after)}`]
  return FIELDS.filter((field) => !isDeepStrictEqual(before[field], after[field])).map((field) =>
    changeOf(field, before, after),
  )
}

export function entryText({ before, after, granted, revoked, reverts }: JournalEntry): string {
  return [
    ...(reverts === undefined ? [] : [`undoes ${reverts}`]),
    ...differences(before, after),
    ...(granted.count > 0 ? [`granted ${entitiesText(granted)}`] : []),
    ...(revoked.count > 0 ? [`revoked ${entitiesText(revoked)}`] : []),
  ].join('; ')
}
