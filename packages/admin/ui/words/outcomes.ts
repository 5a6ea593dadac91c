import type { Explanation, RuleOutcome } from '@togglery/core'
import { EQUALS } from '../rules/operators.js'
import type { Kind } from '../rules/shape.js'
import { clauses, share, testClause, valueList } from './conditions.js'
import { allOf, dateTime, number } from './format.js'
import { showLiteral } from './literal.js'
import { t } from './translate.js'
import { mark } from './words.js'

/** What a rule asks and what it found, from the outcome's data rather than its English. */
export function outcomeWords({
  path,
  expected,
  actual,
  bucket,
  rules,
  test,
}: RuleOutcome): [rule: string, found?: string] {
  const own = path.replace(/^(rules\[\d+\]\.when\.)?((any|all)\[\d+\]\.|not\.)*/, '')
  const kind = /^\w+/.exec(own)?.[0] as Kind
  const show = kind === 'custom' ? showLiteral : String
  const found =
    actual === undefined
      ? t('outcome.missing')
      : t('outcome.found', { values: valueList([actual].flat().map(show), 4, allOf) })
  if (rules) return [t(kind === 'not' ? 'outcome.not' : own === 'any' ? 'outcome.any' : 'outcome.all')]
  if (test) return [testClause({ ...test, operator: test.operator ?? EQUALS, operand: expected }), found]
  if (kind === 'rollout') {
    const place =
      bucket === undefined ? t('outcome.noBucket') : t('outcome.bucket', { bucket: mark(number(bucket)) })
    return [
      t('outcome.rollout', { percentage: share(expected as number) }),
      expected === 100 ? undefined : place,
    ]
  }
  const [rule = ''] = clauses({ [kind]: kind === 'requires' ? [expected].flat() : expected })
  if (kind === 'start_date' || kind === 'end_date')
    return [rule, t('outcome.now', { date: mark(dateTime(String(actual))) })]
  if (kind === 'requires' && typeof actual === 'string') return [rule, found]
  return kind === 'requires' || (Array.isArray(expected) && expected.length === 0) ? [rule] : [rule, found]
}

export function causeWords({ cause, active, provider = '', orderedRules }: Explanation): string {
  if (!active && orderedRules?.some(({ served }) => served)) return t('cause.ruledOff')
  if (cause === 'enabled' && orderedRules) return t('cause.switchedOn')
  const key = cause === 'conditions' ? (active ? 'cause.met' : 'cause.unmet') : (`cause.${cause}` as const)
  return t(key, { provider: mark(provider) })
}
