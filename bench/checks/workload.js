import { createHash } from 'node:crypto'

export const ROLES = ['admin', 'staff', 'beta']

// Parsed, so that the strings are flat and unshared, like those that come from a request or a database.
const parsed = (value) => JSON.parse(JSON.stringify(value))

/** A name in source code is interned. Object keys are, too. */
export const interned = (names) => Object.keys(Object.fromEntries(names.map((name) => [name, 0])))

export const NAMES = interned(Array.from({ length: 1000 }, (_, index) => `feature_number_${index}`))

/** In the on/off scenario, half of the features are on. */
export const isOn = (index) => index % 2 === 0

/** A prime number of them, so that each meets every feature. */
export const USERS = parsed(
  Array.from({ length: 4999 }, (_, index) => ({
    id: `user-${100_000 + index * 7}`,
    role: ['admin', 'customer', 'staff', 'guest', 'beta'][index % 5],
    plan: index % 3 === 0 ? 'free' : 'pro',
  })),
)

/** The same users with ids of 36 characters, the same in every run. */
export const UUID_USERS = parsed(
  USERS.map((user) => {
    const hex = createHash('md5').update(user.id).digest('hex')
    return { ...user, id: hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') }
  }),
)

/** What the ten checks of one request are. The features come in a hundred such groups. */
export const REQUEST = [...Array(5).fill('onOff'), ...Array(3).fill('rules'), 'rollout', 'variant']

export const PLANS = ['pro', 'team', 'enterprise']

/** Five ordered rules, each a role, a plan and what it serves. One user in five meets none of them. */
export const ORDERED = [
  ['admin', 'free', 'a'],
  ['admin', 'pro', 'b'],
  ['staff', undefined, 'a'],
  ['beta', undefined, 'b'],
  ['customer', undefined, 'a'],
]
