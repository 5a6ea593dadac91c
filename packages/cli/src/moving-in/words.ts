import { describeConditions, type Feature } from '@togglery/core'
import { audience, differences } from '../terminal/features.js'
import { quote } from '../terminal/output.js'
import { ruleLines } from '../terminal/serving.js'
import { blocksIn } from './move.js'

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

/** What decides a user's bucket, in each rollout and split. Stored rules may be broken, and then have none. */
function bucketingsOf(feature: Feature): string[] {
  try {
    const rollouts = blocksIn(feature).flatMap(({ rollout }) =>
      typeof rollout === 'number' ? { percentage: rollout } : (rollout ?? []),
    )
    const splits = (feature.rules ?? []).flatMap(({ serve }) =>
      typeof serve === 'object' && 'split' in serve ? serve : [],
    )
    return [...rollouts, ...splits].map((one) => JSON.stringify(one, ['hash', 'seed', 'by']))
  } catch {
    return []
  }
}

/** What another import does to a feature, a line for each change, as `old → new`. */
export function changesInWords(before: Feature, after: Feature): string[] {
  const [old, fresh] = [bucketingsOf(before), bucketingsOf(after)]
  const rebuckets = old.some((one) => !fresh.includes(one)) && fresh.some((one) => !old.includes(one))
  const [was, now] = [before, after].map(({ conditions }) => describeConditions(conditions))
  const lines = differences(before, after).flatMap((line) => {
    if (!line.startsWith('conditions ')) return line
    // The words leave out a seed or a hash.
    return was !== now ? `${was} → ${now}` : rebuckets ? [] : line
  })
  return rebuckets ? [...lines, 'the buckets change, so users may change sides or variants'] : lines
}
