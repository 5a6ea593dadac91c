import type { Conditions, Rollout, Split } from '@togglery/core'
import type { FeatureView } from '../../src/api/shapes.js'
import { EQUALS, IGNORE_CASE, isStrict, kindOf } from '../rules/operators.js'
import { fitsForm, fitsOrderedForm, isRecord, KINDS, rolloutOf, testsOf, type Test } from '../rules/shape.js'
import { allOf, anyOf, percent, ruleDate, rolloutPercent } from './format.js'
import { showLiteral } from './literal.js'
import { t } from './translate.js'
import { mark } from './words.js'

export function valueList(values: readonly unknown[], shown: number, join = anyOf): string {
  if (values.length === 0) return t('rule.nothing')
  const cut = values.length > shown + 1 ? shown : values.length
  const more = values.length - cut
  return join([...values.slice(0, cut).map(mark), ...(more > 0 ? [t('rule.more', { count: more })] : [])])
}

export const share = (percentage: number) => mark(percent(percentage / 100, { maximumFractionDigits: 3 }))

export const unitWords = (by: Split['by']) => anyOf([by].flat().map(mark))

export function withBuckets(clause: string, { seed, hash }: Pick<Split, 'seed' | 'hash'>): string {
  const rule = seed ? t('rule.seeded', { rule: clause, seed: mark(seed) }) : clause
  return hash ? t('rule.hashed', { rule, hash: mark(hash) }) : rule
}

function rolloutClause(given: number | Rollout): string {
  const rollout = rolloutOf(given)
  const { percentage, by } = rollout
  const values = { percentage: share(percentage), by: unitWords(by) }
  return withBuckets(t(by ? 'rule.rolloutBy' : 'rule.rollout', values), rollout)
}

export interface Wording {
  /** A list shows this many values, and counts the rest. */
  shown?: number
  /** Whether strict equality is told apart from `is`. */
  exact?: boolean
}

export function testClause(test: Test, wording: Wording = {}, attribute = mark(test.attribute)): string {
  const { operator, operand, ignoreCase } = test
  const kind = kindOf(operator)
  if (kind === 'boolean' && operand === false) return t('rule.absent', { attribute })
  const show = isStrict(operator)
    ? showLiteral
    : kind === 'date'
      ? (date: unknown) => ruleDate(String(date))
      : String
  const values =
    kind === 'operators'
      ? allOf(testsOf({ '': operand }).map((inner) => testClause(inner, wording, t('rule.member'))))
      : valueList(
          [operand].flat().map((value) => show(value)),
          wording.shown ?? 4,
        )
  const key = wording.exact && isStrict(operator) ? 'equals' : operator === EQUALS ? 'is' : operator
  const rule = t(`rule.${key}`, { attribute, values })
  return ignoreCase ? t(`rule.${IGNORE_CASE}`, { rule }) : rule
}

function requiresClauses(requires: Required<Conditions>['requires'], shown: number): string[] {
  const names = requires.filter((item) => !isRecord(item))
  const variants = requires.flatMap((item) =>
    isRecord(item)
      ? t('rule.requiresVariant', { name: mark(item.name), values: valueList([item.variant].flat(), shown) })
      : [],
  )
  if (names.length === 0) return variants
  return [t('rule.requires', { count: names.length, values: valueList(names, shown, allOf) }), ...variants]
}

function grouped(conditions: Conditions, wording: Wording): string {
  const parts = clauses(conditions, wording)
  return parts.length > 1 ? t('rule.group', { rules: allOf(parts) }) : (parts[0] ?? t('rule.always'))
}

/** Each rule as a clause that can follow "when". */
export function clauses(conditions: Conditions, wording: Wording = {}): string[] {
  const { shown = 4 } = wording
  if (!fitsForm(conditions)) return [mark(JSON.stringify(conditions))]
  return KINDS.flatMap((kind): string | string[] => {
    const value = conditions[kind]
    if (value === undefined) return []
    if (Array.isArray(value) && value.length === 0) return t('rule.empty', { kind: t(`kind.${kind}`) })
    const rules = conditions as Required<Conditions>
    switch (kind) {
      case 'start_date':
        return t('rule.start_date', { date: mark(ruleDate(rules[kind])) })
      case 'end_date':
        return t(rules[kind].length > 10 ? 'rule.end_time' : 'rule.end_date', {
          date: mark(ruleDate(rules[kind])),
        })
      case 'custom':
        return testsOf(rules.custom).map((test) => testClause(test, wording))
      case 'rollout':
        return rolloutClause(rules.rollout)
      case 'requires':
        return requiresClauses(rules.requires, shown)
      case 'any': {
        const either = anyOf(rules.any.map((inner) => grouped(inner, wording)))
        return rules.any.length === 1 ? either : t('rule.group', { rules: either })
      }
      case 'all':
        return rules.all.flatMap((inner) => clauses(inner, wording))
      case 'not':
        return t('rule.not', { rules: allOf(clauses(rules.not, wording)) || t('rule.always') })
      default:
        return t(`rule.${kind}`, { values: valueList(rules[kind], shown) })
    }
  })
}

/** Who gets a feature, in a sentence. */
export function audienceOf(feature: FeatureView): string {
  const { state, enabled, grantCount: count, inherited, conditions } = feature
  if (state === 'killed' || state === 'broken') return t(`audience.${state}`)
  const rules = allOf(clauses({ ...inherited, ...conditions }))
  const switchesOff = fitsOrderedForm(feature.rules) && feature.rules.some(({ serve }) => serve === 'off')
  const unless = (audience: string) => (switchesOff ? t('audience.unless', { audience }) : audience)
  const now = count > 0 ? t('audience.grantsOnly', { count }) : t('audience.nobody')
  if (!enabled) return rules ? unless(t('audience.later', { now, rules })) : now
  if (rolloutOf(conditions.rollout ?? inherited.rollout ?? 100).percentage === 0)
    return t('audience.noRollout', { now, percentage: mark(rolloutPercent(0)) })
  if (state === 'on' || !rules) return unless(t(switchesOff ? 'audience.on' : 'audience.everyone'))
  return unless(count > 0 ? t('audience.whenAndGrants', { rules, count }) : t('audience.when', { rules }))
}
