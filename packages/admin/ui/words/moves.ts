import type { FeatureView } from '../../src/api/shapes.js'
import { movesOf, type Move } from '../rules/moves.js'
import { t } from './translate.js'

function sentence({ kind, share, rule }: Move): string {
  const count = Math.round(share * 100)
  const moves =
    share === 0 && kind !== 'unused'
      ? t('moves.none')
      : t(`moves.${kind}`, { share: share < 0.00999 ? t('moves.few') : t('moves.about', { count }) })
  return rule === undefined ? moves : t('moves.inRule', { number: rule + 1, moves })
}

/** How many users in a hundred an edit moves, a sentence for each rollout or set of weights that it changes. */
export function moveWords(saved: FeatureView, edited: FeatureView): string[] {
  const moves = movesOf(saved, edited)
  const sentences = moves.map(sentence)
  const isLive = saved.enabled && !saved.killed
  return isLive || moves.every(({ kind }) => kind === 'unused') ? sentences : [...sentences, t('moves.later')]
}
