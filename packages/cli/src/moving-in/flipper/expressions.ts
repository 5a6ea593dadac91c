import { crc32 } from 'node:zlib'
import type { Conditions } from '@togglery/core'
import { quote } from '../../terminal/output.js'
import { bucketRange } from '../flag.js'
import { all, ALWAYS, any, constant, equals, exists, hasId, inOrder, isScalar, MIRRORED } from '../logic.js'
import { NEVER, not, now, orMissing, requires, test, type Order } from '../logic.js'
import { cannot, type Move } from '../move.js'
import { isRecord } from '../system.js'

export interface Setting {
  move: Move
  name: string
  /** What stands before the id in a user's `flipper_id`. */
  prefix: string
  known: ReadonlyMap<string, unknown>
}

type Operand =
  { attribute: string; cast?: string } | { value: unknown; cast?: string } | { clock: true; cast?: undefined }

const WHOLE = 100_000
const TRUTHS = [true, 1, 'true', '1']
const ORDERS: Record<string, Order> = {
  GreaterThan: 'gt',
  GreaterThanOrEqualTo: 'gte',
  LessThan: 'lt',
  LessThanOrEqualTo: 'lte',
}

function parse(expression: unknown): [name: string, args: unknown[]] {
  const [entry] = isRecord(expression) ? Object.entries(expression) : []
  return entry ? [entry[0], [entry[1]].flat()] : ['', [expression]]
}

/** Flipper multiplies floats, so some percentages, such as 2.007, admit one bucket more. */
const edgeOf = (percentage: number) => Math.min(Math.ceil(percentage * 1000), WHOLE)

/** It needs an actor, even at 100. */
export function shareOfActors({ move, name, prefix }: Setting, percentage: number): Conditions {
  if (!(percentage > 0)) return NEVER
  move.note(
    `A percentage of actors goes by user_id, as ${quote(`${prefix}7`)} did. For another class, use --actor-prefix.`,
  )
  const range = bucketRange({ by: 'user_id', seed: name + prefix, hash: 'flipper' }, 0, edgeOf(percentage))
  return range === ALWAYS ? hasId('user_id') : range
}

function operandOf(setting: Setting, expression: unknown): Operand {
  const [name, [first]] = parse(expression)
  if (name === '') return { value: first }
  if (name === 'Now') return { clock: true }
  if (name === 'Random') cannot('it is on by chance, anew at each check')
  if (name === 'Property' && typeof first === 'string')
    return { attribute: setting.move.attribute(first, 'flipper_id') }
  const inner =
    ['Number', 'Percentage', 'String', 'Boolean', 'Time'].includes(name) && operandOf(setting, first)
  if (!inner || 'clock' in inner || inner.cast) return cannot(`it computes a value with ${quote(name)}`)
  if ('attribute' in inner) return { ...inner, cast: name }
  const { value } = inner
  if (name === 'String') return { value: String(value ?? '') }
  if (name === 'Boolean') return { value: TRUTHS.includes(value as string) }
  if (name !== 'Time') return { value: Number(value) }
  if (typeof value === 'number') return { value: value * 1000, cast: name }
  const zoned =
    /\d:\d\d(:\d\d(\.\d+)?)? ?(Z|UTC|[-+]\d\d:?\d\d)$/.test(String(value)) && Date.parse(String(value))
  return { value: zoned || cannot(`its time ${JSON.stringify(value)} has no offset`), cast: name }
}

function comparison(setting: Setting, name: string, args: unknown[]): Conditions {
  const operands = [operandOf(setting, args[0]), operandOf(setting, args[1])] as const
  const mirrored = 'value' in operands[0]
  const [subject, other] = mirrored ? [operands[1], operands[0]] : operands
  if ('value' in subject || !('value' in other)) return cannot('it does not compare a property with a value')
  const { value } = other
  const given = ORDERS[name]
  const order = given && (mirrored ? MIRRORED[given] : given)
  const unlike = () => cannot(`no rule here says the same as its ${JSON.stringify({ [name]: args })}`)
  if ('clock' in subject) return order && other.cast ? now(order, value as number) : unlike()
  const { attribute, cast } = subject
  if (cast === 'Time' && order && other.cast) {
    const edge = (value as number) + { gt: 0, lt: 0, gte: -1, lte: 1 }[order]
    return test(attribute, { [order.startsWith('g') ? 'after' : 'before']: new Date(edge).toISOString() })
  }
  if (other.cast) return unlike()
  if (typeof value === 'number' && (cast === 'Number' || (order && !cast))) {
    const orders: Order[] = order ? [order] : ['gte', 'lte']
    const holds = test(attribute, Object.fromEntries(orders.map((one) => [one, value])))
    return orMissing(attribute, holds, cast === 'Number' && orders.every((one) => inOrder(0, one, value)))
  }
  if (order) return unlike()
  if (cast === 'Boolean' && typeof value === 'boolean')
    return value ? equals(attribute, TRUTHS) : not(equals(attribute, TRUTHS))
  if (cast === 'String' && typeof value === 'string' && attribute !== 'user_id')
    return orMissing(attribute, test(attribute, { is: value }), value === '')
  if (cast || (value !== null && !isScalar(value))) return unlike()
  if (value === null) return not(exists(attribute))
  if (attribute !== 'user_id') return equals(attribute, [value])
  return String(value).startsWith(setting.prefix)
    ? equals(attribute, [String(value).slice(setting.prefix.length)])
    : unlike()
}

function percentageOfActors(setting: Setting, args: unknown[]): Conditions {
  const [subject, share] = [operandOf(setting, args[0]), operandOf(setting, args[1])]
  if (!('attribute' in subject && 'value' in share)) cannot('its PercentageOfActors is not of a property')
  const { attribute: by } = subject
  const edge = edgeOf(Number(share.value))
  const seed = setting.name + (by === 'user_id' ? setting.prefix : '')
  // Without the property, Flipper hashes the feature's name alone.
  const forMissing = crc32(setting.name) % WHOLE < edge ? not(hasId(by)) : NEVER
  return any(bucketRange({ by, seed, hash: 'flipper' }, 0, edge), forMissing)
}

export function expressionOf(setting: Setting, expression: unknown): Conditions {
  const [name, args] = parse(expression)
  if (name === 'All' || name === 'Any')
    return (name === 'All' ? all : any)(...args.map((inner) => expressionOf(setting, inner)))
  if (name === 'Equal' || Object.hasOwn(ORDERS, name)) return comparison(setting, name, args)
  if (name === 'NotEqual') return not(comparison(setting, name, args))
  if (name === 'PercentageOfActors') return percentageOfActors(setting, args)
  if (name === 'FeatureEnabled' && typeof args[0] === 'string')
    return setting.known.has(args[0]) ? requires(setting.move.parent(args[0]).name) : NEVER
  const operand = operandOf(setting, expression)
  if ('value' in operand) return constant(operand.value !== false && operand.value !== null)
  if ('clock' in operand) return ALWAYS
  const { attribute, cast } = operand
  if (cast === 'Boolean') return equals(attribute, TRUTHS)
  return cast ? ALWAYS : all(exists(attribute), not(test(attribute, false)))
}
