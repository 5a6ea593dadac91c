import type { Feature } from '../features/feature.js'
import type { RuleOutcome } from '../rules/explain.js'
import { isSplit } from '../rules/ordered.js'
import type { Explanation } from './explanation.js'

export type OpenFeatureOutcome =
  | { reason: 'STATIC' | 'TARGETING_MATCH' | 'SPLIT' | 'DEFAULT' | 'DISABLED' }
  | { errorCode: 'FLAG_NOT_FOUND' | 'PARSE_ERROR' | 'GENERAL' }

const splits = (rules: RuleOutcome[]): boolean =>
  rules.some((rule) => rule.bucket !== undefined || splits(rule.rules ?? []))

const isDrawn = (shares: readonly { weight: number }[]) =>
  shares.filter(({ weight }) => weight > 0).length > 1

function orderedReason(
  { variant, rules, orderedRules = [] }: Explanation,
  weights: Feature['variants'] | undefined,
) {
  const rule = orderedRules.find(({ served }) => served)
  const serve = rule?.serve ?? 'on'
  const byWeights = serve === 'on' && variant && (!Array.isArray(weights) || isDrawn(weights))
  if (byWeights || (isSplit(serve) && isDrawn(serve.split))) return 'SPLIT'
  // A rule for everyone else matches nothing, so the conditions are what has let this context in.
  const matched = rule?.rules.length ? rule.rules : rules
  if (matched.length > 0) return splits(matched) ? 'SPLIT' : 'TARGETING_MATCH'
  return rule?.index === 0 ? 'STATIC' : 'DEFAULT'
}

/**
 * An explanation in OpenFeature's terms, so that the provider and OFREP always agree.
 *
 * @param feature the stored one, whose weights tell a split from a default
 */
export function openFeatureOutcome(
  explanation: Explanation,
  feature?: Pick<Feature, 'variants'>,
): OpenFeatureOutcome {
  const { cause, variant, rules, orderedRules } = explanation
  if (cause === 'undefined') return { errorCode: 'FLAG_NOT_FOUND' }
  if (cause === 'broken') return { errorCode: 'PARSE_ERROR' }
  if (cause === 'error') return { errorCode: 'GENERAL' }
  if (cause === 'killed' || cause === 'disabled') return { reason: 'DISABLED' }
  if (cause === 'grant') return { reason: 'TARGETING_MATCH' }
  if (orderedRules) return { reason: orderedReason(explanation, feature?.variants) }
  const failed = rules.find(({ holds }) => !holds)
  if (variant || splits(failed ? [failed] : rules)) return { reason: 'SPLIT' }
  return { reason: cause === 'conditions' ? 'TARGETING_MATCH' : 'STATIC' }
}
