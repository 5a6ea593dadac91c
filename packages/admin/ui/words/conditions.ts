import type { Conditions, Rollout } from '@togglery/core'
import type { FeatureView } from '../../src/api/shapes.js'
import { operandOf, wordKey, type Operator } from '../rules/operators.js'
import { fitsForm, KINDS, rolloutOf, testsOf } from '../rules/shape.js'
import { allOf, anyOf, percent, ruleDate } from './format.js'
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

function rolloutClause(rollout: number | Rollout): string {
  const { percentage, by, seed } = rolloutOf(rollout)
  const clause = t(by ? 'rule.rolloutBy' : 'rule.rollout', { percentage: share(percentage), by: mark(by) })
  return seed ? t('rule.seeded', { rule: clause, seed: mark(seed) }) : clause
}

export function testClause(attribute: string, operator: Operator, operand: unknown, shown = 4): string {
  const values = [operand].flat().map((value) => (operandOf(operator).strict ? showLiteral(value) : value))
  return t(`rule.${wordKey(operator)}`, { attribute: mark(attribute), values: valueList(values, shown) })
}

function grouped(conditions: Conditions, shown: number): string {
  const parts = clauses(conditions, shown)
  return parts.length > 1 ? t('rule.group', { rules: allOf(parts) }) : (parts[0] ?? t('rule.always'))
}

/** Each rule as a clause that can follow "when". A list shows `shown` values, and counts the rest. */
export function clauses(conditions: Conditions, shown = 4): string[] {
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
        return testsOf(rules.custom).map((test) =>
          testClause(test.attribute, test.operator, test.operand, shown),
        )
      case 'rollout':
        return rolloutClause(rules.rollout)
      case 'requires':
        return t('rule.requires', {
          count: rules.requires.length,
          values: valueList(rules.requires, shown, allOf),
        })
      case 'any': {
        const either = anyOf(rules.any.map((inner) => grouped(inner, shown)))
        return rules.any.length === 1 ? either : t('rule.group', { rules: either })
      }
      case 'all':
        return rules.all.flatMap((inner) => clauses(inner, shown))
      case 'not':
        return t('rule.not', { rules: allOf(clauses(rules.not, shown)) || t('rule.always') })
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
  if (!enabled) {
    const now = count > 0 ? t('audience.grantsOnly', { count }) : t('audience.nobody')
    return rules ? t('audience.later', { now, rules }) : now
  }
  if (state === 'on' || !rules) return t('audience.everyone')
  return count > 0 ? t('audience.whenAndGrants', { rules, count }) : t('audience.when', { rules })
}
