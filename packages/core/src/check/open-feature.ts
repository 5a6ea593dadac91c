import type { Explanation } from './explanation.js'
import type { RuleOutcome } from '../rules/explain.js'

export type OpenFeatureOutcome =
  | { reason: 'STATIC' | 'TARGETING_MATCH' | 'SPLIT' | 'DISABLED' }
  | { errorCode: 'FLAG_NOT_FOUND' | 'PARSE_ERROR' | 'GENERAL' }

const splits = (rules: RuleOutcome[]): boolean =>
  rules.some((rule) => rule.bucket !== undefined || splits(rule.rules ?? []))

/** An explanation in OpenFeature's terms, so that the provider and OFREP always agree. */
export function openFeatureOutcome({ cause, variant, rules }: Explanation): OpenFeatureOutcome {
  if (cause === 'undefined') return { errorCode: 'FLAG_NOT_FOUND' }
  if (cause === 'broken') return { errorCode: 'PARSE_ERROR' }
  if (cause === 'error') return { errorCode: 'GENERAL' }
  if (cause === 'killed' || cause === 'disabled') return { reason: 'DISABLED' }
  if (cause === 'grant') return { reason: 'TARGETING_MATCH' }
  const failed = rules.find(({ holds }) => !holds)
  if (variant || splits(failed ? [failed] : rules)) return { reason: 'SPLIT' }
  return { reason: cause === 'conditions' ? 'TARGETING_MATCH' : 'STATIC' }
}
