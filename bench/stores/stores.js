import { KnexFeatureRepository } from '@togglery/store-knex'
import { RedisFeatureRepository } from '@togglery/store-redis'
import { Redis } from 'ioredis'
import createKnex from 'knex'
import pg from 'pg'

/** On the driver's class, because a store opens connections of its own. */
function listenTo({ prototype }, method, listener) {
  const original = prototype[method]
  prototype[method] = function (...args) {
    listener()
    return original.apply(this, args)
  }
}

/** Each opens the store of that name. `readRows` reads the same data with the bare client, and counts it. */
export const STORES = {
  PostgreSQL(table) {
    const connection = process.env.TEST_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432/postgres'
    const knex = createKnex({ client: 'pg', connection })
    return {
      repository: new KnexFeatureRepository(knex, { table }),
      connect: () => knex.raw('select 1'),
      analyse: () => knex.raw('vacuum analyze ??, ??', [table, `${table}_grants`]),
      readRows: async () => (await knex(table)).length + (await knex(`${table}_grants`)).length,
      onRequest: (listener) => listenTo(pg.Client, 'query', listener),
      close: () => knex.destroy(),
    }
  },

  Redis(key) {
    const client = new Redis(process.env.TEST_REDIS_URL ?? 'redis://127.0.0.1:6379')
    const repository = new RedisFeatureRepository(client, { key })
    return {
      repository,
      connect: () => client.ping(),
      analyse() {},
      // The keys' layout is the store's own, so its scans stand in for the bare client.
      async readRows() {
        const pages = []
        for await (const page of repository.journal.scanFeatures()) pages.push(page)
        for await (const page of repository.journal.scanGrants()) pages.push(page)
        return pages.reduce((rows, page) => rows + page.length, 0)
      },
      onRequest: (listener) => listenTo(Redis, 'sendCommand', listener),
      close: () => client.quit(),
    }
  },
}
