import { InvalidInputError } from '../errors.js'
import { nameProblem } from '../values/name.js'
import { show } from '../values/show.js'

/** Ids compare as exact text: `7`, `'7'` and `7n` are one id. */
export type EntityId = string | number | bigint

/** Someone or something that can be granted a feature, as stores hold it. */
export interface Entity {
  type: string
  id: string
}

/** `{ type, id }`, or an object that can say which entity it is. */
export type EntityLike = { type: string; id: EntityId } | { toEntity(): { type: string; id: EntityId } }

/** An id as text, or undefined for what cannot be one. */
export function idText(value: unknown): string | undefined {
  if (typeof value === 'string') return value.length > 0 ? value : undefined
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : undefined
  return typeof value === 'bigint' ? String(value) : undefined
}

/** Why `value` cannot be stored as an id; undefined when it can. */
export function idProblem(value: unknown): string | undefined {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    return `${value} is too large for a number to hold exactly; give it as text`
  }
  const text = idText(value)
  return text === undefined ? `must be text or a number, not ${show(value)}` : nameProblem(text)
}

/** The unchecked type and id of anything. For the check path, which refuses nothing. */
export function entityFields(value: unknown): { type?: unknown; id?: unknown } | undefined {
  if (typeof value !== 'object' || value === null) return undefined
  const { toEntity } = value as { toEntity?: unknown }
  return typeof toEntity === 'function' ? ((toEntity.call(value) as object | null) ?? undefined) : value
}

/** The entity to store, or an error that says what is wrong with it. */
export function toEntity(value: unknown): Entity {
  const refuse = (problem: string) => new InvalidInputError('INVALID_ENTITY', `An entity${problem}.`)
  const fields = entityFields(value)
  if (!fields) throw refuse(` is { type, id } or an object with toEntity(), not ${show(value)}`)
  const badType = nameProblem(fields.type)
  if (badType) throw refuse(`'s type ${badType}`)
  const badId = idProblem(fields.id)
  if (badId) throw refuse(`'s id ${badId}`)
  return { type: fields.type as string, id: String(fields.id) }
}
