import { blocksOf, isOperators, type Conditions } from './conditions.js'
import type { Operators } from './operators.js'
import type { OrderedRule } from './ordered.js'

const FINDS_BLANK = ['starts_with', 'ends_with', 'contains', 'matches'] as const

const isEmpty = ({ custom = {}, ...others }: Conditions) => Object.keys({ ...custom, ...others }).length === 0

function blankOperands(test: Operators, path: string): string[] {
  const own = FINDS_BLANK.filter((operator) => [test[operator]].flat().includes('')).map(
    (operator) => `${path}.${operator}`,
  )
  return test.some ? [...own, ...blankOperands(test.some, `${path}.some`)] : own
}

/** What is probably a row that was left blank, and lets in more people than it seems to. */
export function blanksOf(conditions: Conditions, rules: readonly OrderedRule[] = []): string[] {
  try {
    return findBlanks(conditions, rules)
  } catch {
    // A revert can bring back rules that are broken, which is reported by itself.
    return []
  }
}

function findBlanks(conditions: Conditions, rules: readonly OrderedRule[]): string[] {
  const blocks = [
    ...blocksOf(conditions),
    ...rules.flatMap(({ when }, index) => blocksOf(when, `rules[${index}].when`)),
  ]
  const inBlocks = blocks.flatMap(([{ custom = {}, any = [] }, path]) => {
    const at = path && `${path}.`
    const texts = Object.entries(custom).flatMap(([attribute, test]) =>
      isOperators(test) ? blankOperands(test, `${at}custom.${attribute}`) : [],
    )
    return [
      ...texts.map((place) => `${place} has an empty text, which every text matches`),
      ...any.flatMap((inner, index) =>
        isEmpty(inner) ? `${at}any[${index}] is empty, so that "any" holds for everyone` : [],
      ),
    ]
  })
  const catchAll = rules.slice(0, -1).findIndex(({ when }) => isEmpty(when))
  return catchAll < 0
    ? inBlocks
    : [...inBlocks, `rules[${catchAll}].when is empty, so no later rule is reached`]
}
