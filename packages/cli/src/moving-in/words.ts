import { describeConditions, describeRules, type Feature } from '@togglery/core'
import { quote } from '../terminal/output.js'

/** What a feature does, a line for each thing that it has. */
export function inWords(feature: Feature): string[] {
  const { enabled, conditions, rules = [], variants, offVariant } = feature
  const who = describeConditions(conditions)
  const weighted = variants.filter(({ weight }) => weight > 0).map(({ name }) => quote(name))
  const last = rules.at(-1)
  const isDecided = last && Object.keys(last.when).length === 0
  const switched = rules.some(({ serve }) => serve === 'off') ? `on ${who}, unless a rule says off` : `on ${who}`
  return [
    enabled ? switched : who === 'for everyone' ? 'off' : `off; once enabled, on ${who}`,
    ...describeRules(rules).map((line, index) => `${index + 1}. ${line}`),
    ...(weighted.length > 0 && !isDecided ? [`${last ? 'otherwise ' : ''}the variant ${weighted.join(' or ')}`] : []),
    ...(offVariant === undefined ? [] : [`while off, the variant ${quote(offVariant)}`]),
  ]
}
