import { NO_CONTEXT, userIdOf, type ToggleContext } from './context.js'
import { entityFields, idText } from './entity.js'

/** `constructor` and its kin are on every object, and count only where the caller set them. */
const has = (context: object, key: PropertyKey) =>
  key in Object.prototype ? Object.hasOwn(context, key) : key in context

const isPlain = (context: object) => Object.getPrototypeOf(context) === Object.prototype

/** A view in which the first layer that has a key gives it. Getters and methods run on their own object. */
function layered(layers: object[]): ToggleContext {
  const ownerOf = (key: PropertyKey) => layers.find((layer) => has(layer, key))
  const get = (target: object, key: PropertyKey): unknown => {
    const owner = ownerOf(key) ?? (key in target ? target : (layers.at(-1) as object))
    const value: unknown = Reflect.get(owner, key)
    return typeof value === 'function' && owner !== target ? value.bind(owner) : value
  }
  return new Proxy(
    {},
    {
      get,
      has: (_target, key) => ownerOf(key) !== undefined,
      ownKeys: () => [...new Set(layers.flatMap((layer) => Object.keys(layer)))],
      getOwnPropertyDescriptor: (target, key) =>
        ownerOf(key) && { enumerable: true, configurable: true, get: () => get(target, key) },
    },
  )
}

function userEntityOf({ entities }: ToggleContext): unknown {
  return Array.isArray(entities)
    ? entities.map(entityFields).find((fields) => fields?.type === 'user')?.id
    : undefined
}

/** What must replace `base`'s idea of the user when `over` names one. */
function userFields(base: ToggleContext, over: ToggleContext): ToggleContext {
  const id = userIdOf(over) as ToggleContext['user_id']
  const viewer = userIdOf(base) ?? userEntityOf(base)
  const fields: ToggleContext = {}
  for (const key of ['user_id', 'userId']) if (key in base || key in over) fields[key] = id
  if (viewer == null || (idText(viewer) ?? viewer) === (idText(id) ?? id)) return fields
  // Someone else has neither the viewer's role nor the viewer's teams.
  for (const key of ['role', 'entities']) if (key in base && !(key in over)) fields[key] = undefined
  return fields
}

/** A check's context over a scope's: `over` wins key by key. */
export function mergeContext(base: ToggleContext, over: ToggleContext): ToggleContext {
  if (base === NO_CONTEXT || typeof base !== 'object') return over
  if (typeof over !== 'object') return base
  let user: ToggleContext = NO_CONTEXT
  try {
    if ('user_id' in over || 'userId' in over) user = userFields(base, over)
  } catch {
    // Who it is cannot be told, so it is someone else.
    return layered([
      over,
      { user_id: undefined, userId: undefined, role: undefined, entities: undefined },
      base,
    ])
  }
  try {
    if (isPlain(base) && isPlain(over)) return { ...base, ...over, ...user }
  } catch {
    // In the view, a getter that throws fails only the rules that read it, and is reported there.
  }
  return layered([user, over, base])
}
