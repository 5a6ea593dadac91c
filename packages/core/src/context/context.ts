import { entityFields, idText, type EntityId, type EntityLike } from './entity.js'

/** Who or what a check is for. Any key beyond these is a custom attribute. */
export interface ToggleContext {
  /** Also stands for the entity `{ type: 'user', id }`. */
  user_id?: EntityId | null
  /** Another spelling of `user_id`. */
  userId?: EntityId | null
  role?: string | readonly string[] | null
  entities?: readonly EntityLike[]
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- with `unknown`, no interface would be assignable
  [attribute: string]: any
}

export const NO_CONTEXT: ToggleContext = Object.freeze({})

export function userIdOf(context: ToggleContext): unknown {
  return context.user_id ?? context.userId
}

export type Reader = (context: ToggleContext) => unknown

/** Rules share these: few attributes serve many features, and a reader that is used often stays in the cache. */
const readers = new Map<string, Reader>()
const MOST_READERS = 1000

function keyReader(key: string): Reader {
  if (readers.size >= MOST_READERS) readers.clear()
  if (!readers.has(key)) readers.set(key, newKeyReader(key))
  return readers.get(key) as Reader
}

function newKeyReader(key: string): Reader {
  // `constructor` and its kin are on every object, and count only where the caller set them.
  if (key in Object.prototype) return (context) => (Object.hasOwn(context, key) ? context[key] : undefined)
  return (context) => context[key]
}

/** A name with dots is that very key if the context has it, else a path into nested objects. */
export function attributeReader(attribute: string): Reader {
  if (attribute === 'user_id' || attribute === 'userId') return userIdOf
  const flat = keyReader(attribute)
  if (!attribute.includes('.')) return flat
  const steps = attribute.split('.').map(keyReader)
  return (context) => {
    let value = flat(context)
    if (value !== undefined) return value
    value = context
    for (const step of steps) {
      if (typeof value !== 'object' || value === null) return undefined
      value = step(value)
    }
    return value
  }
}

/** The attribute that names a unit, or several, of which the first that is present does. */
export type By = string | readonly string[]

export function unitReader(by: By): Reader {
  if (typeof by === 'string') return attributeReader(by)
  const each = by.map(attributeReader)
  return (context) => {
    for (const read of each) {
      const value = read(context)
      if (value !== undefined && value !== null && value !== '') return value
    }
    return undefined
  }
}

export const unitLabel = (by: By) => (typeof by === 'string' ? by : by.join(' or '))

/** Told why a check may be wrong, with the remedy. */
export type Doubt = (problem: string) => void

/** `idText`, for a check: what is there but cannot be an id must not pass for a guest in silence. */
export function checkedId(value: unknown, attribute: string, doubt: Doubt): string | undefined {
  if (typeof value === 'string') return value.length > 0 ? value : undefined
  if (typeof value === 'number' && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER))
    doubt(`${attribute} is NaN, or too large for a number to hold exactly. Pass it as text.`)
  if (value === undefined || value === null || typeof value === 'number' || typeof value === 'bigint')
    return idText(value)
  doubt(
    `${attribute} is neither text nor a number, so it counts as missing. For an ObjectId or the like, pass String(id).`,
  )
  return undefined
}

export function contextFor(entity: EntityLike): ToggleContext {
  let fields
  try {
    fields = entityFields(entity)
  } catch {
    // Looking for its grant fails again, and is reported there.
    return { entities: [entity], user_id: undefined }
  }
  // No entity, such as a missing author, is nobody: it must not fall back on the scope's user.
  if (!fields) return { entities: [], user_id: undefined }
  const entities = [fields as EntityLike]
  return fields.type === 'user' ? { entities, user_id: fields.id as EntityId } : { entities }
}
