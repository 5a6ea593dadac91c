// The two values of a field in plain words. Where the words would hide what differs, the exact value follows.
import { isDeepStrictEqual as same } from 'node:util'
import { describeConditions, describeRules } from '@togglery/core'
import type { Conditions, OrderedRule, VariantDefinition } from '@togglery/core'
import { number, quote } from '../terminal/output.js'
import { ruleLines, variantText } from '../terminal/serving.js'

const MOST_LISTED = 12

const isCut = (words: string) => /\d more\b|…|an object|a list/.test(words)

export function listText(items: readonly string[]): string {
  const more = items.length - MOST_LISTED
  return items.slice(0, MOST_LISTED).join(', ') + (more > 0 ? ` and ${number(more)} more` : '')
}

/** Each condition, and each test of an attribute, by itself. */
function partsOf({ custom = {}, ...others }: Conditions): Map<string, [value: unknown, words: string]> {
  const part = (label: string, value: unknown, alone: Conditions): [string, [unknown, string]] => [
    label,
    [value, describeConditions(alone)],
  ]
  return new Map([
    ...Object.entries(others).map(([key, value]) => part(key, value, { [key]: value })),
    ...Object.entries(custom).map(([key, test]) => part(`custom.${key}`, test, { custom: { [key]: test } })),
  ])
}

/** In a long list, only what the other side lacks is worth reading. */
function exactly(label: string, own: unknown, other: unknown): string[] {
  if (Array.isArray(own) && Array.isArray(other)) {
    const [mine = [], theirs = []] = [own, other].map((list) => list.map((item) => JSON.stringify(item)))
    const known = new Set(theirs)
    const extra = mine.filter((item) => !known.has(item))
    if (extra.length > 0) return [`${label}, only here: ${listText(extra)}`]
    return mine.length === theirs.length ? [`${label} in this order: ${listText(mine)}`] : []
  }
  const [keys, otherKeys] = [own, other].map((value) => (value instanceof Object ? Object.keys(value) : []))
  const [key] = keys ?? []
  if (key !== undefined && keys?.length === 1 && same(keys, otherKeys))
    return exactly(`${label}.${key}`, (own as never)[key], (other as never)[key])
  return [`${label} is exactly ${JSON.stringify(own)}`]
}

const bucketsIn = (value: unknown) => JSON.stringify(value).match(/"(seed|hash)":"(\\.|[^"\\])*"/g)

/** The words shorten long lists, leave out a seed or a hash, and are alike for `is` and strict equality. */
function hides([own, words]: [unknown, string], [other, otherWords]: [unknown, string]): boolean {
  if (same(own, other)) return false
  return words === otherWords || isCut(words + otherWords) || !same(bucketsIn(own), bucketsIn(other))
}

export function conditionWords(own: Conditions, other: Conditions): string[] {
  const others = partsOf(other)
  const hidden = [...partsOf(own)].flatMap(([label, part]) => {
    const counterpart = others.get(label)
    return counterpart && hides(part, counterpart) ? exactly(label, part[0], counterpart[0]) : []
  })
  return [describeConditions(own), ...hidden]
}

/** Those that the other side lacks; or all, if what they share is in another order. */
function worthShowing<Item>(own: readonly Item[], other: readonly Item[]): (item: Item) => boolean {
  const isIn = (list: readonly Item[]) => (item: Item) => list.some((one) => same(one, item))
  const isReordered = !same(own.filter(isIn(other)), other.filter(isIn(own)))
  return (item) => isReordered || !isIn(other)(item)
}

export function ruleWords(own: OrderedRule[], other: OrderedRule[]): string[] {
  const [shows, showsOther] = [worthShowing(own, other), worthShowing(other, own)]
  const worded = (rule: OrderedRule): [unknown, string] => [rule, describeRules([rule]).join()]
  const counterparts = other.filter((rule) => showsOther(rule) && !own.some((one) => same(one, rule)))
  return ruleLines(own).flatMap((line, at) => {
    const rule = own[at] as OrderedRule
    if (!shows(rule)) return []
    const isNew = !other.some((one) => same(one, rule))
    const isHidden = isNew && counterparts.some((one) => hides(worded(rule), worded(one)))
    return isHidden ? [line, `   exactly ${JSON.stringify(rule)}`] : line
  })
}

export const variantWords = (own: VariantDefinition[], other: VariantDefinition[]): string[] =>
  own.filter(worthShowing(own, other)).map((variant) => `${quote(variant.name)}: ${variantText(variant)}`)
