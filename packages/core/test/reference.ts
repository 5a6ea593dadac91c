// The rules as the manual states them, interpreted in the plainest way. It shares no code with the compiler.
import murmurHash3 from 'murmurhash3js-revisited'
import semver from 'semver'

export const murmur = (text, seed) => murmurHash3.x86.hash32(Buffer.from(text), seed)

const idOf = (value) =>
  (typeof value === 'string' && value !== '') || typeof value === 'bigint' || Number.isFinite(value)
    ? `${value}`
    : undefined

function attribute(context, name) {
  if (name === 'user_id') return context.user_id ?? context.userId
  return Object.hasOwn(context, name) ? context[name] : undefined
}

function number(value) {
  const plainText = typeof value === 'string' && /^[-+\d.e]+$/i.test(value)
  const parsed = typeof value === 'number' || typeof value === 'bigint' || plainText ? Number(value) : NaN
  return Number.isFinite(parsed) ? parsed : NaN
}

const text = (method) => (actual, operand) =>
  typeof actual === 'string' && [operand].flat().some((part) => actual[method](part))

const OPERATORS = {
  exists: (actual, wanted) => (actual != null) === wanted,
  is: (actual, values) =>
    [actual]
      .flat()
      .some((member) =>
        [values]
          .flat()
          .some((value) =>
            typeof member === 'boolean' ? `${value}` === `${Number(member)}` : idOf(member) === `${value}`,
          ),
      ),
  in: (actual, list) => list.some((item) => item === actual),
  gt: (actual, bound) => number(actual) > number(bound),
  gte: (actual, bound) => number(actual) >= number(bound),
  lt: (actual, bound) => number(actual) < number(bound),
  lte: (actual, bound) => number(actual) <= number(bound),
  starts_with: text('startsWith'),
  ends_with: text('endsWith'),
  contains: text('includes'),
  semver: (actual, range) =>
    typeof actual === 'string' &&
    /^\d\S*$/.test(actual) &&
    semver.valid(actual) !== null &&
    range
      .split(' ')
      .every((term) => semver.cmp(actual, /^[<>=]*/.exec(term)[0], term.replace(/^[<>=]*/, ''))),
}

const instant = (date, time) =>
  Date.parse(date.length === 10 ? `${date}T${time}Z` : `${date.replace(' ', 'T')}Z`)

const KEYS = {
  environments: (list, { environment }) => list.includes(environment),
  user_roles: (list, { context }) => [context.role].flat().some((role) => list.includes(role)),
  user_ids: (list, { context }) => list.some((id) => `${id}` === idOf(attribute(context, 'user_id'))),
  start_date: (date, { now }) => now >= instant(date, '00:00'),
  end_date: (date, { now }) => now < instant(date, '24:00'),
  custom: (tests, { context }) =>
    Object.entries(tests).every(([name, test]) =>
      typeof test === 'object' && test !== null
        ? Object.entries(test).every(([operator, operand]) =>
            OPERATORS[operator](attribute(context, name), operand),
          )
        : attribute(context, name) === test,
    ),
  rollout(rollout, world) {
    const {
      percentage,
      by = 'user_id',
      seed = world.name,
    } = typeof rollout === 'number' ? { percentage: rollout } : rollout
    const id = idOf(attribute(world.context, by))
    if (id === undefined) return percentage === 100
    const hash = murmur(`${seed}:${id}`, 0)
    return (hash % 100) * 1000 + (Math.floor(hash / 100) % 1000) < Math.round(percentage * 1000)
  },
  requires: (names, world) =>
    names.length > 0 &&
    names.every((one) => (one.variant ? variantOf(one.name, world) === one.variant : isOn(one, world))),
  any: (list, world) => list.some((inner) => holds(inner, world)),
  all: (list, world) => list.length > 0 && list.every((inner) => holds(inner, world)),
  not: (inner, world) => !holds(inner, world),
}

const holds = (conditions, world) =>
  Object.entries(conditions).every(([key, value]) => KEYS[key](value, world))

/** `world` has the features, the context, the environment and the time. */
export function isOn(name, world) {
  const feature = world.features.find((known) => known.name === name)
  if (!feature || feature.killed) return false
  const { context } = world
  const entities = [
    { type: 'user', id: attribute(context, 'user_id') },
    ...(Array.isArray(context.entities) ? context.entities : []),
  ]
  if (
    feature.grants.some(({ type, id }) =>
      entities.some((entity) => entity?.type === type && idOf(entity.id) === `${id}`),
    )
  )
    return true
  const own = { ...world, name }
  return (
    feature.enabled &&
    holds(feature.conditions, own) &&
    feature.rules?.find(({ when }) => holds(when, own))?.serve !== 'off'
  )
}

const firstRollout = ({ rollout, all = [], any = [] }) =>
  rollout ?? [...all, ...any].map(firstRollout).find((found) => found !== undefined)

export function variantOf(name, world) {
  if (!isOn(name, world)) return undefined
  const { variants, conditions, rules = [] } = world.features.find((known) => known.name === name)
  const serve =
    rules.find(({ when, serve }) => serve !== 'off' && holds(when, { ...world, name }))?.serve ?? {}
  if (serve.variant) return serve.variant
  const { by = 'user_id', seed = name } = { ...firstRollout(conditions), ...serve }
  const id = idOf(attribute(world.context, by))
  const slots = (serve === 'on' ? variants : (serve.split ?? variants)).flatMap((share) =>
    Array(share.weight).fill(share.variant ?? share.name),
  )
  return slots[id === undefined ? 0 : murmur(`${seed}:${id}`, 86028157) % slots.length]
}
