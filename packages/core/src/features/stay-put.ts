// What a write adds to a feature so that users keep their variants.
import type { Conditions } from '../rules/conditions.js'
import { firstLayout, layoutOf, rebalanced, type Layout, type Share } from '../rules/layout.js'
import { isSplit, sharesOf, type OrderedRule, type Split } from '../rules/ordered.js'
import { assignmentOf } from '../rules/picker.js'
import { rolloutsOf } from '../rules/rollouts.js'
import { sameJson } from '../values/json.js'
import { compileRules, type CompileSettings } from './compiled-rules.js'
import type { Feature } from './feature.js'

/** Nothing, where the weights alone give the same. */
function kept(from: Layout, shares: readonly Share[]): { layout?: Layout } {
  const layout = rebalanced(from, shares)
  return sameJson(layout, firstLayout(shares)) ? {} : { layout }
}

/** The `by` or `seed` that the new conditions set, if none of the old ones did. */
function newlySet<Key extends 'by' | 'seed'>(key: Key, before: Conditions, after: Conditions) {
  const valuesOf = (conditions: Conditions) =>
    rolloutsOf(conditions).map((rollout) => (typeof rollout === 'number' ? undefined : rollout[key]))
  const [value] = valuesOf(after)
  return value && !valuesOf(before).some((old) => sameJson(old, value)) ? value : undefined
}

/** How many of the words in one rule the other has too. Those of `when` weigh most. */
function likeness(rule: OrderedRule, other: OrderedRule): number {
  const wordsOf = (value: unknown) => new Set(JSON.stringify(value).match(/[^"{}[\],:]+/g))
  const shared = (key: keyof OrderedRule) => {
    const words = wordsOf(other[key])
    return [...wordsOf(rule[key])].filter((word) => words.has(word)).length
  }
  return 1000 * shared('when') + shared('serve')
}

/** Rules have no ids. A split goes on from the one with the same `when`, else from the likest whose `when` has gone. */
function carrySplits(
  before: readonly OrderedRule[],
  after: readonly OrderedRule[],
  followsSource: boolean,
): OrderedRule[] {
  const old = before.filter(({ serve }) => isSplit(serve))
  const stays = (rule: OrderedRule, among: readonly OrderedRule[]) =>
    among.find(({ when }) => sameJson(when, rule.when))
  const edited = old.filter((rule) => !stays(rule, after))
  return after.map((rule) => {
    if (!isSplit(rule.serve)) return rule
    const { layout, ...split } = rule.serve
    const previous = (stays(rule, old) ?? edited.toSorted((a, b) => likeness(rule, b) - likeness(rule, a))[0])
      ?.serve as Split | undefined
    const sameBuckets =
      previous && (['by', 'seed', 'hash'] as const).every((key) => sameJson(previous[key], split[key]))
    const inherits = sameBuckets && !(followsSource && split.hash)
    const from = layout ?? (inherits ? layoutOf(sharesOf(previous), previous.layout) : undefined)
    return from ? { ...rule, serve: { ...split, ...kept(from, sharesOf(split)) } } : rule
  })
}

/**
 * The feature as it is to be stored after an edit.
 *
 * @param followsSource for an import, in which a split by another system's hash must stay as that system has it
 */
export function stayingPut(
  before: Feature | null | undefined,
  edited: Feature,
  settings: CompileSettings,
  followsSource = false,
): Feature {
  const unchanged = (field: keyof Feature) => sameJson(before?.[field], edited[field])
  if (!before || (['conditions', 'variants', 'rules', 'seed'] as const).every(unchanged)) return edited
  const { assignment: _, ...after } = edited
  const was = compileRules(before, settings)
  const now = was.variants && compileRules(after, settings)
  if (!was.variants || !now?.variants) return now?.problem ? edited : after

  const derived = assignmentOf(now.conditions, after.seed)
  const by = newlySet('by', was.conditions, now.conditions) ?? was.variants.by
  const seed =
    newlySet('seed', was.conditions, now.conditions) ?? (unchanged('seed') ? was.variants.seed : derived.seed)
  // With another seed everyone moves anyway, so the weights are laid out afresh.
  const assignment = {
    by,
    seed,
    ...(seed === was.variants.seed && kept(was.variants.layout, after.variants)),
  }
  return {
    ...after,
    ...(after.rules && { rules: carrySplits(before.rules ?? [], after.rules, followsSource) }),
    ...(!sameJson(assignment, derived) && { assignment }),
  }
}
