import type { Explanation, RuleOutcome, ToggleApi } from '@togglery/core'
import { storeOf } from '../api/store.js'

export type Resolution =
  | { key: string; reason: string; value?: unknown; variant?: string; metadata: object }
  | { key: string; errorCode: 'FLAG_NOT_FOUND' | 'PARSE_ERROR' | 'GENERAL'; errorDetails: string }

const splits = (rules: RuleOutcome[]): boolean =>
  rules.some((rule) => rule.bucket !== undefined || splits(rule.rules ?? []))

function reasonOf({ cause, variant, rules }: Explanation): string {
  if (cause === 'killed' || cause === 'disabled') return 'DISABLED'
  if (cause === 'grant') return 'TARGETING_MATCH'
  const failed = rules.filter(({ holds }) => !holds)
  if (variant || splits(failed.length > 0 ? failed.slice(0, 1) : rules)) return 'SPLIT'
  return cause === 'conditions' ? 'TARGETING_MATCH' : 'STATIC'
}

/**
 * OFREP does not say which type the caller wants. So a feature with variants gives its variant's value, and while
 * it is off gives none, which tells the provider to use the default in the caller's code.
 */
export function resolver(toggles: ToggleApi): (explanation: Explanation) => Resolution {
  const stores = toggles.status().stores.flatMap(({ provider }) => storeOf(toggles, provider) ?? [])

  function valueOf({ name, active, variant }: Explanation): unknown {
    if (variant) return variant.value === undefined ? variant.name : (variant.value ?? undefined)
    const variants = stores.map((store) => store.loaded(name)).find(Boolean)?.feature.variants
    const isBoolean = !Array.isArray(variants) || variants.every(({ value }) => typeof value === 'boolean')
    return isBoolean ? active : undefined
  }

  return (explanation) => {
    const { name: key, cause, active, provider, variant } = explanation
    // The reasons of these two can quote the application's own errors, which `evaluate` access may not read.
    if (cause === 'error')
      return { key, errorCode: 'GENERAL', errorDetails: "The check failed. See the server's log." }
    if (cause === 'broken')
      return { key, errorCode: 'PARSE_ERROR', errorDetails: 'The stored feature is broken.' }
    if (cause === 'undefined')
      return { key, errorCode: 'FLAG_NOT_FOUND', errorDetails: 'No provider defines this flag.' }
    const metadata = { active, provider }
    return {
      key,
      value: valueOf(explanation),
      variant: variant?.name,
      reason: reasonOf(explanation),
      metadata,
    }
  }
}
