import type { Explanation, RuleOutcome } from '@togglery/core'
import { EQUALS, OPERATORS } from '../rules/operators.js'
import type { Kind } from '../rules/shape.js'
import { clauses, share, testClause, valueList } from './conditions.js'
import { allOf, dateTime, number } from './format.js'
import { showLiteral } from './literal.js'
import { t } from './translate.js'
import { mark } from './words.js'

function customRule(rest: string, expected: unknown): string {
  const operator = [...OPERATORS.keys()].find((known) => known !== EQUALS && rest.endsWith(`.${known}`))
  return testClause(operator ? rest.slice(0, -operator.length - 1) : rest, operator ?? EQUALS, expected)
}

/** What a rule asks and what it found, from the outcome's data rather than its English. */
export function outcomeWords({
  path,
  expected,
  actual,
  bucket,
  rules,
}: RuleOutcome): [rule: string, found?: string] {
  const own = path.replace(/^((any|all)\[\d+\]\.|not\.)*/, '')
  const kind = /^\w+/.exec(own)?.[0] as Kind
  const show = kind === 'custom' ? showLiteral : String
  const found =
    actual === undefined
      ? t('outcome.missing')
      : t('outcome.found', { values: valueList([actual].flat().map(show), 4, allOf) })
  if (rules) return [t(kind === 'not' ? 'outcome.not' : own === 'any' ? 'outcome.any' : 'outcome.all')]
  if (kind === 'custom') return [customRule(own.slice('custom.'.length), expected), found]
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
  return kind === 'requires' || (Array.isArray(expected) && expected.length === 0) ? [rule] : [rule, found]
}

export function causeWords({ cause, active, provider = '' }: Explanation): string {
  const key = cause === 'conditions' ? (active ? 'cause.met' : 'cause.unmet') : (`cause.${cause}` as const)
  return t(key, { provider: mark(provider) })
}
