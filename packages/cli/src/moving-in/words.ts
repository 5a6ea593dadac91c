import type { Feature } from '@togglery/core'
import { audience } from '../terminal/features.js'
import { quote } from '../terminal/output.js'
import { ruleLines } from '../terminal/serving.js'

/** What a feature does, a line for each thing that it has. */
export function inWords(feature: Feature): string[] {
  const { enabled, rules = [], variants, offVariant } = feature
  const who = audience(feature)
  const weighted = variants.filter(({ weight }) => weight > 0).map(({ name }) => quote(name))
  const last = rules.at(-1)
  const isDecided = last && Object.keys(last.when).length === 0
  return [
    enabled ? `on ${who}` : who === 'for everyone' ? 'off' : `off; once enabled, on ${who}`,
    ...ruleLines(rules),
    ...(weighted.length > 0 && !isDecided
      ? [`${last ? 'otherwise ' : ''}the variant ${weighted.join(' or ')}`]
      : []),
    ...(offVariant === undefined ? [] : [`while off, the variant ${quote(offVariant)}`]),
  ]
}
