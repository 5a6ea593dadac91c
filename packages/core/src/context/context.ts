import { entityFields, type EntityId, type EntityLike } from './entity.js'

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

export function attributeReader(attribute: string): (context: ToggleContext) => unknown {
  if (attribute === 'user_id' || attribute === 'userId') return userIdOf
  // `constructor` and its kin are on every object, and count only where the caller set them.
  if (attribute in Object.prototype) {
    return (context) => (Object.hasOwn(context, attribute) ? context[attribute] : undefined)
  }
  return (context) => context[attribute]
}

/** `over` wins key by key, and either spelling of its user replaces both of `base`. */
export function mergeContext(base: ToggleContext, over: ToggleContext): ToggleContext {
  if (base === NO_CONTEXT) return over
  let merged: ToggleContext
  try {
    merged = { ...base, ...over }
  } catch {
    // A getter that throws then fails only the rules that read it, and is reported there.
    return Object.create(base, Object.getOwnPropertyDescriptors(over)) as ToggleContext
  }
  if (Object.hasOwn(over, 'user_id') || Object.hasOwn(over, 'userId')) {
    const id = userIdOf(over) as EntityId | undefined
    if ('user_id' in merged) merged.user_id = id
    if ('userId' in merged) merged.userId = id
  }
  return merged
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
