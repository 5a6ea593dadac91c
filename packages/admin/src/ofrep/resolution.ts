import type { Explanation, Feature, ToggleApi, Variant } from '@togglery/core'
import { openFeatureOutcome } from '@togglery/core/adapter'
import { storeOf } from '../api/store.js'

export type Resolution =
  | { key: string; reason: string; value?: unknown; variant?: string; metadata: object }
  | { key: string; errorCode: 'FLAG_NOT_FOUND' | 'PARSE_ERROR' | 'GENERAL'; errorDetails: string }

/** Not the explanation's own words: those can quote the application's errors, which `evaluate` may not read. */
const DETAILS = {
  FLAG_NOT_FOUND: 'No provider defines this flag.',
  PARSE_ERROR: 'The stored feature is broken.',
  GENERAL: "The check failed. The cause is in the server's log.",
}

function valueOf(active: boolean, variant: Variant | undefined, feature: Feature | undefined): unknown {
  if (variant) return variant.value === undefined ? variant.name : (variant.value ?? undefined)
  const variants = feature?.variants
  const isBoolean = !Array.isArray(variants) || variants.every(({ value }) => typeof value === 'boolean')
  return isBoolean ? active : undefined
}

/**
 * OFREP does not say which type the caller wants. So a feature with variants gives its variant's value. While it is
 * off it gives that of its off variant, or else none, which tells the provider to use the default in the caller's code.
 */
export function resolver(toggles: ToggleApi): (explanation: Explanation) => Resolution {
  const stores = toggles.status().stores.flatMap(({ provider }) => storeOf(toggles, provider) ?? [])

  return (explanation) => {
    const { name: key, active, provider, offVariant, variant = offVariant } = explanation
    const feature = stores.map((store) => store.loaded(key)).find(Boolean)?.feature
    const outcome = openFeatureOutcome(explanation, feature)
    if ('errorCode' in outcome) return { key, ...outcome, errorDetails: DETAILS[outcome.errorCode] }
    const value = valueOf(active, variant, feature)
    const metadata = { active, provider }
    if (value === undefined) return { key, variant: variant?.name, ...outcome, metadata }
    // Python's provider fails on a value without a variant. Go's drops one that comes with DISABLED, and so would
    // leave a killed flag at the caller's default.
    const reason = outcome.reason === 'DISABLED' ? 'STATIC' : outcome.reason
    return { key, value, variant: variant?.name ?? (active ? 'on' : 'off'), reason, metadata }
  }
}
