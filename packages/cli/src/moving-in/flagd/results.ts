// JsonLogic where it is asked for a variant.
import { LIMITS, type Conditions } from '@togglery/core'
import { quote } from '../../terminal/output.js'
import type { HashedSplit } from '../flag.js'
import { all, ALWAYS, equals, exists, hasId, isScalar, missing, test, type Scalar } from '../logic.js'
import { cannot } from '../move.js'
import { isTruthy, judged, operandOf, parse, truthOf, type Setting } from './tests.js'

export interface Fractional {
  shares: { result: Scalar | null; weight: number }[]
  buckets: Omit<HashedSplit, 'split'>
  /** The id, where it is the same for everyone who gets here. */
  fixed?: string
}

/** The first case that holds gives the result, and the last holds for everyone. */
export interface Case {
  when: Conditions
  result: Scalar | null | Fractional
}

const always = (result: Case['result']): Case => ({ when: ALWAYS, result })
const under = (when: Conditions, cases: Case[]) => cases.map((one) => ({ ...one, when: all(when, one.when) }))

function resultOf(value: unknown): Scalar | null {
  if (isScalar(value)) return value
  return isTruthy(value) ? cannot('its targeting gives a list or an object') : null
}

/** A variant or a weight may itself be an expression, so each combination of their cases is a split of its own. */
function fractional(setting: Setting, args: unknown[], names: string[]): Case[] {
  const isOwn = parse(setting, args[0])[0] !== '' || typeof args[0] === 'string'
  let combinations = [{ when: ALWAYS, shares: [] as Fractional['shares'] }]
  for (const share of args.slice(isOwn ? 1 : 0)) {
    const refuse = () =>
      cannot(`${JSON.stringify(share)} in its "fractional" is not a variant with a whole weight`)
    const [variant, weight = 1] = Array.isArray(share) && share.length <= 2 ? (share as unknown[]) : []
    if (variant === undefined || parse(setting, weight)[0] === 'var') refuse()
    const choices = casesOf(setting, variant, names).flatMap(({ when, result }) =>
      casesOf(setting, weight, names).map((size) => ({
        when: all(when, size.when),
        result: isTruthy(result) && typeof result === 'object' ? refuse() : resultOf(result),
        weight: Number.isInteger(size.result) ? Math.max(0, size.result as number) : refuse(),
      })),
    )
    if (combinations.length * choices.length > LIMITS.rules) cannot('its "fractional" has too many forms')
    combinations = combinations.flatMap((earlier) =>
      choices.map(({ when, ...one }) => ({
        when: all(earlier.when, when),
        shares: [...earlier.shares, one],
      })),
    )
  }
  return combinations.flatMap(({ when, shares }) => under(when, splitCases(setting, args, shares)))
}

function splitCases(setting: Setting, args: unknown[], shares: Fractional['shares']): Case[] {
  const { oldSdk, move, flagKey } = setting
  const [operator, parts] = parse(setting, args[0])
  const isOwn = args.length > shares.length
  if (!shares.some(({ weight }) => weight > 0) || (oldSdk && args.length < 2)) return [always(null)]
  if (!oldSdk)
    move.note('Splits use the buckets of flagd 0.15 and flagd-core 4. For earlier ones, add --old-sdk.')
  const hash = oldSdk ? 'flagd-legacy' : 'flagd'
  if (!isOwn)
    return [
      { when: hasId('user_id'), result: { shares, buckets: { by: 'user_id', seed: flagKey, hash } } },
      always(null),
    ]

  const operands = (operator === 'cat' ? parts : [args[0]]).map((part) => operandOf(setting, part))
  const last = operands.at(-1)
  const subject = last && 'attribute' in last ? last : undefined
  const seed = (subject ? operands.slice(0, -1) : operands)
    .map((part) =>
      'value' in part
        ? String(part.value)
        : cannot('its "fractional" hashes more than a text and one attribute after it'),
    )
    .join('')
  const split: Fractional = { shares, buckets: { by: subject?.attribute ?? 'user_id', seed, hash } }
  if (!subject) return [always({ ...split, fixed: '' })]
  const { attribute, otherwise } = subject
  if (attribute.startsWith('$flagd')) cannot('its "fractional" hashes the time')
  // `cat` writes a missing value as "null" or as nothing, so those without the attribute share one bucket.
  const hashesMissing = operator === 'cat' || typeof otherwise === 'string'
  const forMissing = String(otherwise ?? (setting.interpreted ? '' : null))
  // The hash of no text is 0, which the old buckets give to the first variant, even without a weight.
  const forEmpty = oldSdk && seed === '' ? (shares[0]?.result ?? null) : { ...split, fixed: '' }
  return [
    { when: missing(attribute), result: hashesMissing ? { ...split, fixed: forMissing } : null },
    { when: test(attribute, ''), result: forEmpty },
    always(split),
  ]
}

/** `and` and `or` give the operand that decides. */
function deciding(setting: Setting, operator: 'and' | 'or', args: unknown[], names: string[]): Case[] {
  if (args.length < 2) return casesOf(setting, args[0] ?? null, names)
  const own = casesOf(setting, args[0], names)
  const rest = casesOf(setting, { [operator]: args.slice(1) }, names)
  const truth = truthOf(setting, args[0])
  const those = (truthy: boolean) => own.filter(({ result }) => isTruthy(result) === truthy)
  if (parse(setting, args[0])[0] === 'var') cannot(`its ${quote(operator)} gives an attribute as the variant`)
  if (operator === 'and') return [...under(truth, rest), ...those(false), always(null)]
  return [...under(truth, those(true)), ...rest]
}

/** @param names the flag's variants */
export function casesOf(setting: Setting, expression: unknown, names: string[]): Case[] {
  const [operator, args] = parse(setting, expression)
  switch (operator) {
    case '':
      return [always(resultOf(args[0]))]
    case 'if': {
      const cases: Case[] = []
      const { interpreted } = setting
      setting.interpreted ||= args.length < 3
      for (let at = 0; at + 1 < args.length; at += 2)
        cases.push(...under(truthOf(setting, args[at]), casesOf(setting, args[at + 1], names)))
      cases.push(...casesOf(setting, args.length % 2 ? args.at(-1) : null, names))
      setting.interpreted = interpreted
      return cases
    }
    case 'fractional':
      return fractional(setting, args, names)
    case 'and':
    case 'or':
      return deciding(setting, operator, args, names)
    case 'var': {
      const subject = operandOf(setting, expression)
      if ('value' in subject) return [always(resultOf(subject.value))]
      const spellings = (name: string) =>
        [name, true, false, Number(name)].filter((it) => isScalar(it) && String(it) === name)
      return [
        ...names.map((name) => ({ when: equals(subject.attribute, spellings(name)), result: name })),
        { when: exists(subject.attribute), result: '' },
        always(resultOf(subject.otherwise)),
      ]
    }
    case 'starts_with':
    case 'ends_with':
    case 'sem_ver': {
      const [holds, canJudge] = judged(setting, operator, args)
      return [{ when: holds, result: true }, { when: canJudge, result: false }, always(null)]
    }
  }
  return [{ when: truthOf(setting, expression), result: true }, always(false)]
}
