import { isDeepStrictEqual } from 'node:util'
import type { Conditions, JsonValue, OrderedRule, VariantDefinition } from '@togglery/core'
import { quote } from '../../terminal/output.js'
import { all, ALWAYS, any, NEVER } from '../logic.js'
import { cannot, type Made, type Move } from '../move.js'
import { attributeOf, isText } from './constraints.js'
import type { Strategy, Toggle, Variant } from './file.js'

/** Unleash's name for no variant. */
export const NO_VARIANT = 'disabled'

function valueOf({ payload }: Variant): JsonValue | undefined {
  if (payload?.type !== 'json' && payload?.type !== 'number') return payload?.value
  try {
    return JSON.parse(payload.value) as JsonValue
  } catch {
    return payload.value
  }
}

function weighted(variants: Variant[] | null | undefined): Variant[] | undefined {
  const odd = variants?.find(({ weight }) => !Number.isInteger(weight) || weight < 0)
  if (odd) cannot(`its variant ${quote(String(odd.name))} has the weight ${JSON.stringify(odd.weight)}`)
  return variants?.some(({ weight }) => weight > 0) ? variants : undefined
}

function rulesFor(move: Move, when: Conditions, variants: Variant[], seed: string, stickiness: string) {
  const overrides = variants.map(({ name, overrides }): OrderedRule => {
    const tests = (overrides ?? []).map((it) => isText(attributeOf(move, it.contextName), it.values))
    return { when: all(when, any(...tests)), serve: { variant: name } }
  })
  const split = variants
    .filter(({ weight }) => weight > 0)
    .map(({ name, weight }) => ({ variant: name, weight }))
  const [first, second] = split
  if (first && !second) return [...overrides, { when, serve: { variant: first.variant } }]
  if (stickiness === 'random') cannot('it draws its variants by chance')
  move.note('Where Unleash drew a variant by chance, for want of an id, the first variant is served.')
  const by =
    stickiness === 'default' ? ['user_id', 'sessionId', 'remoteAddress'] : attributeOf(move, stickiness)
  return [...overrides, { when, serve: { split, by, seed, hash: 'unleash' } } satisfies OrderedRule]
}

/** The variants of the first strategy that holds, else the flag's own. */
export function variantsOf(move: Move, toggle: Toggle, strategies: [Strategy, Conditions][]): Made {
  const own = weighted(toggle.variants)
  const definitions = new Map<string, VariantDefinition>()
  for (const variant of [...(own ?? []), ...strategies.flatMap(([it]) => weighted(it.variants) ?? [])]) {
    const [{ name }, value] = [variant, valueOf(variant)]
    if (definitions.has(name) && !isDeepStrictEqual(definitions.get(name)?.value, value))
      cannot(`its variant ${quote(name)} has two different payloads`)
    definitions.set(name, { name, weight: 1, ...(value !== undefined && { value }) })
  }
  if (definitions.size === 0) return {}

  const ownRules = (when: Conditions): OrderedRule[] =>
    own
      ? rulesFor(move, when, own, toggle.name, own[0]?.stickiness ?? 'default')
      : [{ when, serve: { variant: NO_VARIANT } }]
  const last = strategies.findLastIndex(([{ variants }]) => weighted(variants))
  const rules = strategies.slice(0, last + 1).flatMap(([{ variants, parameters }, holds], index) => {
    // Whoever has the feature and has come this far is in the last strategy.
    const when = index === strategies.length - 1 ? ALWAYS : holds
    if (!variants || !weighted(variants)) return ownRules(when)
    const stickiness = variants[0]?.stickiness || String(parameters?.stickiness ?? 'default')
    return rulesFor(move, when, variants, String(parameters?.groupId), stickiness)
  })
  const possible = [...rules, ...(rules.some(({ when }) => when === ALWAYS) ? [] : ownRules(ALWAYS))].filter(
    ({ when }) => when !== NEVER,
  )
  const reached = possible.slice(0, possible.findIndex(({ when }) => when === ALWAYS) + 1)
  if (reached.some(({ serve }) => isDeepStrictEqual(serve, { variant: NO_VARIANT })))
    definitions.set(NO_VARIANT, definitions.get(NO_VARIANT) ?? { name: NO_VARIANT, weight: 0 })
  return { variants: [...definitions.values()], rules: reached }
}
