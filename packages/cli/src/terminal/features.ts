import { isDeepStrictEqual as same } from 'node:util'
import { describeConditions } from '@togglery/core'
import type { Entity, Feature, GrantSummary, JournalEntry, Release } from '@togglery/core'
import type { FeatureState } from '@togglery/core/adapter'
import { STORE_ENTRY } from '@togglery/core/store'
import { number, paint, plural, quote, type Text } from './output.js'
import { isRecordList, jsonChange, ruleChanges, variantChanges } from './serving.js'

const STYLES = { on: 'green', partial: 'yellow', off: 'dim', killed: 'red', broken: 'red' } as const

export const paintState = (state: FeatureState): Text => paint(STYLES[state], state)

export const hasConditions = ({ conditions }: Feature): boolean => !same(conditions, {})

/** Who has the feature while it is enabled. */
export function audience({ conditions, rules }: Feature): string {
  const who = describeConditions(conditions)
  if (!rules || !isRecordList(rules)) return who
  const refuses = rules.some(({ serve }) => serve === 'off')
  return `${who}, ${refuses ? 'unless an ordered rule serves off' : `with ${plural(rules.length, 'ordered rule')}`}`
}

/** Such as `on when the role is "staff"`. */
export function standing(feature: Feature): string {
  if (feature.killed) return 'killed'
  return feature.enabled ? `on ${audience(feature)}` : 'off'
}

export const entityText = ({ type, id }: Entity): string => `${type}:${id}`

/** The first few of `count` entities. */
export function entitiesText({ entities, count }: GrantSummary, most = 5): string {
  const shown = entities.slice(0, most).map(entityText)
  return shown.join(', ') + (count > shown.length ? ` and ${number(count - shown.length)} more` : '')
}

/** In UTC, as stored, so that two people read the same time. */
export const timeText = (iso: string): string => iso.replace('T', ' ').replace(/(\.\d+)?Z$/, 'Z')

const FIELDS = [
  'name',
  'enabled',
  'killed',
  'conditions',
  'variants',
  'rules',
  'offVariant',
  'description',
  'tags',
  'goal',
  'sampleSize',
  'seed',
  'runs',
] as const

function changeOf(field: (typeof FIELDS)[number], before: Feature, after: Feature): string | string[] {
  if (field === 'name') return `was ${quote(before.name)}`
  if (field === 'enabled') return after.enabled ? 'off → on' : 'on → off'
  if (field === 'killed') return after.killed ? 'killed' : 'revived'
  if (field === 'runs') return 'experiment runs changed'
  if (field === 'offVariant') return `off variant ${jsonChange(before.offVariant, after.offVariant)}`
  if (field === 'rules' && [before, after].every(({ rules = [] }) => isRecordList(rules)))
    return ruleChanges(before.rules ?? [], after.rules ?? [])
  if (field === 'variants' && [before, after].every(({ variants }) => isRecordList(variants))) {
    const changes = variantChanges(before.variants, after.variants)
    return changes.length > 0 ? changes : 'variants reordered'
  }
  return `${field} ${jsonChange(before[field], after[field])}`
}

/** What differs, field by field. */
export function differences(before: Feature | null, after: Feature | null): string[] {
  if (!after) return ['removed']
  if (!before) return [`created, ${standing(after)}`]
  const changed = FIELDS.filter((field) => !same(before[field], after[field]))
  // After a change of weights or conditions, a new assignment is what keeps users where they are.
  const moves =
    !same(before.assignment, after.assignment) &&
    !changed.some((field) => field === 'variants' || field === 'conditions')
  return [
    ...changed.flatMap((field) => changeOf(field, before, after)),
    ...(moves ? ['users are assigned to variants differently'] : []),
  ]
}

export const releaseState = ({ state }: Release): string => state.replace('_', ' ')

function releaseChange(before: Release | undefined, after: Release | undefined): string[] {
  const isNews = after && (before?.id !== after.id || before.state !== after.state)
  return isNews ? [`release ${releaseState(after)}`] : []
}

/** What an entry is about. */
export const entrySubject = ({ name }: JournalEntry): string => (name === STORE_ENTRY ? '(the store)' : name)

export function entryText({ name, action, before, after, granted, revoked, reverts }: JournalEntry): string {
  if (name === STORE_ENTRY)
    return action === 'restore' ? 'restored from its last known state' : 'accepted as it was'
  return [
    ...(reverts === undefined ? [] : [`undoes ${reverts}`]),
    ...(action === 'restore' ? ['restored'] : []),
    ...differences(before, after),
    ...releaseChange(before?.release, after?.release),
    ...(granted.count > 0 ? [`granted ${entitiesText(granted)}`] : []),
    ...(revoked.count > 0 ? [`revoked ${entitiesText(revoked)}`] : []),
  ].join('; ')
}
