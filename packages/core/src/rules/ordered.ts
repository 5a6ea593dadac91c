import { InvalidInputError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { cloneJson, exceedsBytes, isRecord } from '../values/json.js'
import { show } from '../values/show.js'
import { alternatives } from '../values/suggest.js'
import type { Bucketing, Conditions } from './conditions.js'
import { isLayout, type Layout } from './layout.js'
import { bucketing, mapRecord, name, refuse, Validator } from './validate.js'
import { weightProblem, type VariantDefinition } from './variants.js'

/** Shares of the feature's variants. `by` and `seed` default to those of the feature's own weights. */
export interface Split extends Bucketing {
  split: readonly { variant: string; weight: number }[]
  /** Kept by Togglery once the weights have changed, so that users stay put. Pass it back as it is, or leave it out. */
  layout?: Layout
}

/** `on` leaves the variant to the feature's own weights. */
export type Serve = 'on' | 'off' | { variant: string } | Split

/** Says what those who have a feature get. The first rule whose `when` holds serves. */
export interface OrderedRule {
  when: Conditions
  serve: Serve
}

export const isSplit = (serve: Serve): serve is Split => typeof serve === 'object' && 'split' in serve

export const sharesOf = ({ split }: Split) => split.map(({ variant, weight }) => ({ name: variant, weight }))

const SERVES =
  'Write "on", "off", { "variant": "name" } or { "split": [{ "variant": "name", "weight": 1 }] }.'

function shares(input: unknown, path: string): Split['split'] {
  if (!Array.isArray(input) || input.length > LIMITS.variants)
    refuse(path, `expected a list of up to ${LIMITS.variants} { variant, weight }, not ${show(input)}.`)
  const checked = Array.from(input as unknown[], (share, index) => {
    const at = `${path}[${index}]`
    const { variant, weight } = mapRecord(
      share,
      at,
      '{ "variant": "name", "weight": 1 }',
      (key, value, keyAt) =>
        key === 'variant' || key === 'weight'
          ? value
          : refuse(keyAt, `unknown key. ${alternatives(key, ['variant', 'weight'])}`),
    )
    const problem = weightProblem(weight)
    if (problem) refuse(`${at}.weight`, problem)
    return { variant: name(variant, `${at}.variant`), weight: weight as number }
  })
  if (!checked.some(({ weight }) => weight > 0)) refuse(path, 'at least one weight must be above 0.')
  return checked
}

function serve(input: unknown, path: string): Serve {
  if (input === 'on' || input === 'off') return input
  if (!isRecord(input)) refuse(path, `${show(input)} cannot be served. ${SERVES}`)
  if (!('split' in input)) {
    if (Object.keys(input).join() !== 'variant') refuse(path, `it names no single variant. ${SERVES}`)
    return { variant: name(input.variant, `${path}.variant`) }
  }
  return mapRecord(input, path, '', (key, value, at) => {
    if (key === 'split') return shares(value, at)
    if (key !== 'layout') return bucketing(input, key, at, ['split'])
    return isLayout(value)
      ? cloneJson(value)
      : refuse(at, 'it is not one that Togglery has written. Leave it out.')
  }) as unknown as Split
}

/** A copy of ordered rules in plain JSON, or an error with the path of the fault. */
export function validateRules(input: unknown): OrderedRule[] {
  if (!Array.isArray(input)) refuse('rules', `expected a list of { when, serve }, not ${show(input)}.`)
  if (input.length > LIMITS.rules) {
    const problem = `The limit is ${LIMITS.rules} ordered rules, not ${input.length}. Join those that serve the same with "any".`
    throw new InvalidInputError('LIMIT_EXCEEDED', problem)
  }
  const validator = new Validator()
  const rules = Array.from(input as unknown[], (rule, index): OrderedRule => {
    const at = `rules[${index}]`
    const given = mapRecord(rule, at, '{ "when": {}, "serve": "on" }', (key, value, keyAt) =>
      key === 'when' || key === 'serve'
        ? value
        : refuse(keyAt, `unknown key. ${alternatives(key, ['when', 'serve'])}`),
    )
    return {
      when: validator.conditions(given.when, `${at}.when`, 1),
      serve: serve(given.serve, `${at}.serve`),
    }
  })
  if (exceedsBytes(rules, LIMITS.conditionsBytes))
    throw new InvalidInputError('LIMIT_EXCEEDED', 'The ordered rules are larger than the limit of 1 MiB.')
  return rules
}

/** Refuses rules, or an `offVariant`, that name a variant which the feature lacks. */
export function assertServable(feature: {
  variants: readonly VariantDefinition[]
  rules?: readonly OrderedRule[]
  offVariant?: string
}): void {
  const known = feature.variants.map(({ name }) => name)
  const check = (variant: unknown, path: string) => {
    if (known.includes(variant as string)) return
    const remedy = `Give the feature that variant, or change what is served here. ${alternatives(String(variant), known)}`
    refuse(path, `it serves the variant ${show(variant)}, which the feature would not have. ${remedy}`)
  }
  for (const [index, { serve }] of feature.rules?.entries() ?? []) {
    const at = `rules[${index}].serve`
    if (isSplit(serve))
      serve.split.forEach(({ variant }, share) => check(variant, `${at}.split[${share}].variant`))
    else if (typeof serve === 'object') check(serve.variant, `${at}.variant`)
  }
  if (feature.offVariant !== undefined) check(feature.offVariant, 'offVariant')
}
