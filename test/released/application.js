// An application on the version whose folder it runs in. It uses only what the release had.
import { createToggleApi } from '@togglery/core'
import { snapshotFile } from '@togglery/core/node'
import { KnexFeatureRepository } from '@togglery/store-knex'
import { libsqlClient } from '@togglery/store-knex/libsql'
import { RedisFeatureRepository } from '@togglery/store-redis'
import { Redis } from 'ioredis'
import knex from 'knex'

const { kind, address, name, snapshot } = JSON.parse(process.env.STORE)

const onSql = (client) => new KnexFeatureRepository(client, { table: name })
const refuse = () => Promise.reject(new Error('The store is away.'))
const METHODS = [
  'all',
  'allGrants',
  'findByName',
  'save',
  'remove',
  'enableFor',
  'disableFor',
  'isEnabledFor',
]
const repository = {
  sqlite: () => onSql(libsqlClient(address)),
  postgres: () => onSql(knex({ client: 'pg', connection: address })),
  mysql: () => onSql(knex({ client: 'mysql2', connection: address })),
  redis: () => new RedisFeatureRepository(new Redis(address), { prefix: name }),
  away: () => Object.fromEntries(METHODS.map((method) => [method, refuse])),
}[kind]()

const USERS = Array.from({ length: 200 }, (_, id) => ({
  user_id: id,
  role: id % 3 === 0 ? 'staff' : 'customer',
  plan: id % 2 === 0 ? 'pro' : 'free',
  entities: [{ type: 'team', id: id % 10 }],
}))

const errors = []
const app = {
  repository,
  errors: () => errors,
  history: () => app.toggles.features.history(undefined, { limit: 100 }),
  feature: (name) => app.toggles.features.loaded(name).feature,
  async start() {
    app.toggles = createToggleApi({
      repository,
      failFast: kind !== 'away',
      timeout: 30,
      logger: { warn() {}, error() {} },
      cache: { poll: 0.1, ...(snapshot && { snapshot: snapshotFile(snapshot) }) },
    })
    app.toggles.on('error', ({ code, message }) => errors.push(`${code}: ${message}`))
    await app.toggles.ready()
  },
  /** What each user gets of each feature: a variant's name, or on or off. */
  answers: (names) =>
    names.map((feature) =>
      USERS.map((user) => app.toggles.variant(feature, user)?.name ?? app.toggles.isActive(feature, user)),
    ),
  convert: (goal, count) => USERS.slice(0, count).forEach((user) => app.toggles.track(goal, user)),
}

process.on('message', async ({ id, path, args }) => {
  const keys = path.split('.')
  const method = keys.pop()
  try {
    process.send({ id, result: await keys.reduce((owner, key) => owner[key], app)[method](...args) })
  } catch (error) {
    process.send({ id, error: `${error.code}: ${error.message}` })
  }
})
process.on('disconnect', () => process.exit())
