// Variants and ordered rules in plain words. What is stored may be broken, and must still be shown.
import { isDeepStrictEqual as same } from 'node:util'
import { describeRules, type OrderedRule, type Serve, type VariantDefinition } from '@togglery/core'
import { quote } from './output.js'

const LONGEST_VALUE = 24

export const isRecordList = (list: unknown): boolean =>
  Array.isArray(list) && list.every((item) => typeof item === 'object' && item !== null)

export const variantText = ({ weight, value }: VariantDefinition): string =>
  `weight ${weight}${value === undefined ? '' : `, value ${JSON.stringify(value)}`}`

/** On one line, with the start of each value. */
export function variantsText(variants: readonly VariantDefinition[]): string {
  if (!isRecordList(variants)) return JSON.stringify(variants)
  const text = ({ name, weight, value }: VariantDefinition) => {
    if (value === undefined) return `${name}:${weight}`
    const json = [...JSON.stringify(value)]
    return `${name}:${weight} = ${json.slice(0, LONGEST_VALUE).join('')}${json.length > LONGEST_VALUE ? '…' : ''}`
  }
  return variants.map(text).join(', ')
}

const ruleText = (rule: OrderedRule) => describeRules([rule]).join()

export const serveText = (serve: Serve): string =>
  ruleText({ when: {}, serve }).replace(/^for everyone: /, '')

/** Numbered from 1, as an explanation counts them. */
export const ruleLines = (rules: readonly OrderedRule[] = []): string[] =>
  describeRules(rules).map((text, at) => `${at + 1}. ${text}`)

export const jsonChange = (before: unknown, after: unknown) =>
  [before, after].map((value) => JSON.stringify(value) ?? 'none').join(' → ')

export function variantChanges(before: VariantDefinition[], after: VariantDefinition[]): string[] {
  const named = (list: VariantDefinition[], name: string) => list.find((variant) => variant.name === name)
  const removed = before.filter(({ name }) => !named(after, name))
  return [
    ...removed.map(({ name }) => `variant ${quote(name)} removed`),
    ...after.flatMap((now) => {
      const was = named(before, now.name)
      if (!was) return `variant ${quote(now.name)} added, ${variantText(now)}`
      const changes = (['weight', 'value'] as const)
        .filter((key) => !same(was[key], now[key]))
        .map((key) => `${key} ${jsonChange(was[key], now[key])}`)
      return changes.length > 0 ? `variant ${quote(now.name)}: ${changes.join(', ')}` : []
    }),
  ]
}

/** Rules have no ids. One that is still there has at most moved, and a new one in the place of a lost one is an edit. */
export function ruleChanges(before: OrderedRule[], after: OrderedRule[]): string[] {
  const lost = new Map(before.entries())
  const origins = after.map((rule) => {
    const [at] = [...lost].find(([, old]) => same(old, rule)) ?? []
    if (at !== undefined) lost.delete(at)
    return at
  })
  const kept = origins.filter((at) => at !== undefined)
  const reordered = kept.some((at, place) => at < (kept[place - 1] ?? 0))
  const changes = after.flatMap((rule, at) => {
    const from = origins[at]
    if (from !== undefined) return reordered && from !== at ? `rule ${from + 1} is now rule ${at + 1}` : []
    const old = lost.get(at)
    if (!old) return `rule ${at + 1} added (${ruleText(rule)})`
    lost.delete(at)
    const [was, now] = [ruleText(old), ruleText(rule)]
    // The words leave out a seed or a hash.
    return `rule ${at + 1} ${was === now ? jsonChange(old, rule) : `(${was}) → (${now})`}`
  })
  return [...Array.from(lost, ([at, rule]) => `rule ${at + 1} removed (${ruleText(rule)})`), ...changes]
}
