import type { Conditions, Feature, GrantSummary, VariantDefinition } from '@togglery/core'
import { fitsForm, KINDS } from '../rules/shape.js'
import { same } from '../state/drafts.js'
import { clauses, valueList } from '../words/conditions.js'
import { allOf } from '../words/format.js'
import { showLiteral } from '../words/literal.js'
import { numbered, orderedWords } from '../words/ordered-rules.js'
import { t } from '../words/translate.js'
import { mark, Words } from '../words/words.js'

type Line = [label: string, removed: string[], added: string[]]

const SHOWN = 12

function without<T>(all: readonly T[], others: readonly T[]): T[] {
  const known = new Set(others)
  return all.filter((item) => !known.has(item))
}

const line = (label: string, was: string[], is: string[]): Line => [label, without(was, is), without(is, was)]

/** Strict equality and `is` read alike, which would hide a change from one to the other. */
const usesIs = (...rules: unknown[]) => JSON.stringify(rules).includes('"is":')

function orderedLine(before: Feature['rules'], after: Feature['rules']): Line {
  const words = (shown: number) =>
    [before, after].map((rules) => orderedWords(rules, { shown, exact: usesIs(before, after) }))
  const short = words(SHOWN)
  const [was = [], is = []] = same(short[0], short[1]) ? words(Infinity) : short
  const [removed, added] = [without(was, is), without(is, was)]
  // A rule that has only made room for another has not changed, but their order among themselves matters.
  const isReordered = !same(without(was, removed), without(is, added))
  const label = t('field.rules')
  if (isReordered) return line(label, was.map(numbered), is.map(numbered))
  const only = (all: string[], some: string[]) =>
    all.flatMap((text, index) => (some.includes(text) ? numbered(text, index) : []))
  return [label, only(was, removed), only(is, added)]
}

function conditionLines(before: Conditions, after: Conditions): Line[] {
  const label = t('field.conditions')
  if (!fitsForm(before) || !fitsForm(after)) return [line(label, clauses(before), clauses(after))]
  const rules: [string[], string[]] = [[], []]
  const lists: Line[] = []
  for (const kind of KINDS) {
    const [was, is] = [before[kind], after[kind]]
    if (same(was, is)) continue
    // In a long list, only what came and went is worth reading.
    if (kind !== 'any' && kind !== 'all' && Array.isArray(was) && Array.isArray(is) && was.length > SHOWN) {
      const only = (values: unknown[]) => (values.length > 0 ? [valueList(values, SHOWN, allOf)] : [])
      lists.push([t(`kind.${kind}`), only(without<unknown>(was, is)), only(without<unknown>(is, was))])
      continue
    }
    const words = (shown: number) =>
      [was, is].map((value) =>
        value === undefined ? [] : clauses({ [kind]: value }, { shown, exact: usesIs(was, is) }),
      )
    const short = words(SHOWN)
    const [removed = [], added = []] = same(short[0], short[1]) ? words(Infinity) : short
    rules[0].push(...removed)
    rules[1].push(...added)
  }
  return [line(label, ...rules), ...lists]
}

function variantWords(variants: VariantDefinition[] = []): string[] {
  if (!Array.isArray(variants)) return [mark(JSON.stringify(variants))]
  return variants.map(({ name, weight, value }) =>
    t(value === undefined ? 'history.variant' : 'history.variantValue', {
      name: mark(name),
      weight,
      value: mark(showLiteral(value)),
    }),
  )
}

function grantWords(summary: GrantSummary | undefined): string[] {
  if (!summary?.count) return []
  const shown = summary.entities.slice(0, SHOWN).map(({ type, id }) => mark(`${type} ${id}`))
  const more = summary.count - shown.length
  return [allOf(more > 0 ? [...shown, t('rule.more', { count: more })] : shown)]
}

interface Props {
  before: Feature | null
  after: Feature | null
  granted?: GrantSummary
  revoked?: GrantSummary
  /** Whether a heading has already said that it was switched. */
  switched?: boolean
}

function linesOf({ before, after, granted, revoked, switched }: Props): Line[] {
  const both = (words: (feature: Feature) => string[]) =>
    [before ? words(before) : [], after ? words(after) : []] as const
  const text = (field: 'name' | 'description' | 'offVariant' | 'goal' | 'sampleSize') =>
    line(t(`field.${field}`), ...both((feature) => (feature[field] ? [mark(feature[field])] : [])))
  const flag = (field: 'enabled' | 'killed') =>
    line(
      t(`field.${field}`),
      ...both((feature) =>
        feature[field] || (before && after) ? [t(feature[field] ? 'history.yes' : 'history.no')] : [],
      ),
    )
  const variants = both((feature) => variantWords(feature.variants))
  const isReordered = !same(...variants) && same(variants[0].toSorted(), variants[1].toSorted())
  const lines: Line[] = [
    ...(before && after ? [text('name')] : []),
    ...(switched && before ? [] : [flag('enabled'), flag('killed')]),
    ...conditionLines(before?.conditions ?? {}, after?.conditions ?? {}),
    isReordered ? [t('field.variants'), ...variants] : line(t('field.variants'), ...variants),
    orderedLine(before?.rules, after?.rules),
    text('offVariant'),
    text('goal'),
    text('sampleSize'),
    text('description'),
    line(t('field.tags'), ...both(({ tags }) => tags.map(mark))),
    [t('grants.title'), grantWords(revoked), grantWords(granted)],
  ]
  return lines.filter(([, removed, added]) => removed.length + added.length > 0)
}

/** What a change did, field by field, in the same words as the rest of the dashboard. */
export function Differences(props: Props) {
  const lines = linesOf(props)
  if (lines.length === 0) return null
  return (
    <dl class="differences">
      {lines.map(([label, removed, added]) => (
        <div>
          <dt>{label}</dt>
          <dd>
            {removed.map((text) => (
              <del>
                <span class="unseen">{t('history.removed')} </span>
                <Words text={text} />
              </del>
            ))}
            {added.map((text) => (
              <ins>
                <span class="unseen">{t('history.added')} </span>
                <Words text={text} />
              </ins>
            ))}
          </dd>
        </div>
      ))}
    </dl>
  )
}
