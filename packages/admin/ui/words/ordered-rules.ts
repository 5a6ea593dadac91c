import type { OrderedRule, Serve } from '@togglery/core'
import type { Share } from '../rules/moves.js'
import { fitsOrderedForm, isSplit, sharesOf } from '../rules/shape.js'
import { clauses, unitWords, withBuckets, type Wording } from './conditions.js'
import { allOf, percent } from './format.js'
import { t } from './translate.js'
import { mark } from './words.js'

export function shareWords(shares: readonly Share[]): string {
  const total = shares.reduce((sum, { weight }) => sum + weight, 0)
  const words = ({ name, weight }: Share) =>
    t('serve.share', { name: mark(name), share: percent(weight / total, { maximumFractionDigits: 3 }) })
  return allOf(shares.filter(({ weight }) => weight > 0).map(words))
}

export function serveWords(serve: Serve): string {
  if (typeof serve === 'string') return t(`serve.${serve}`)
  if (!isSplit(serve)) return t('serve.variant', { name: mark(serve.variant) })
  const rule = t('serve.split', { shares: shareWords(sharesOf(serve)) })
  return withBuckets(serve.by ? t('serve.by', { rule, by: unitWords(serve.by) }) : rule, serve)
}

/** A sentence for each ordered rule. */
export function orderedWords(rules: OrderedRule[] = [], wording?: Wording): string[] {
  if (!fitsOrderedForm(rules)) return [mark(JSON.stringify(rules))]
  return rules.map(({ when, serve }) => {
    const words = { serve: serveWords(serve), rules: allOf(clauses(when, wording)) }
    return t(words.rules ? 'ordered.when' : 'ordered.else', words)
  })
}

export const numbered = (rule: string, index: number) => t('ordered.numbered', { number: index + 1, rule })
