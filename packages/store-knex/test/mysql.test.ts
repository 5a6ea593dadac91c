import { KnexFeatureRepository } from '@togglery/store-knex'
import { describe, expect, test } from 'vitest'
import { serverDatabases } from './support/databases.js'

const withSession = (sql: string) => ({
  pool: { min: 0, max: 1, afterCreate: (it, done) => it.query(sql, done) },
})

describe.each(await serverDatabases('mysql'))('$kind', (database) => {
  test.each([
    ['a charset without emoji', { connection: { uri: database.url, charset: 'utf8' } }],
    ['latin1', { connection: { uri: database.url, charset: 'latin1' } }],
    ['NO_BACKSLASH_ESCAPES and ANSI', withSession(`set sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI'`)],
    ['a short group_concat_max_len', withSession('set group_concat_max_len = 30')],
  ])('text stays exact on a connection with %s', async (_, config) => {
    const { table, repository } = await database.store(config)
    const name = `é😀 \\ ' "`
    const feature = { name, description: `${name}\n`, conditions: { custom: { [name]: name } } }
    await repository.save(feature)
    await repository.enableFor(name, { type: name, id: name })

    const plain = database.connect()
    expect(await plain(table).pluck('name')).toEqual([name])
    for (const reader of [repository, new KnexFeatureRepository(plain, { table })]) {
      expect(await reader.findByName(name)).toMatchObject(feature)
      expect(await reader.allGrants()).toEqual([{ feature: name, entity: { type: name, id: name } }])
      expect(await reader.isEnabledFor(name, { type: name, id: name })).toBe(true)
    }
  })

  test("a write leaves the connection's settings as they were", async () => {
    const { knex, repository } = await database.store(withSession('set wait_timeout = 1234'))
    await repository.save({ name: 'a' })
    expect((await knex.raw('select @@wait_timeout as seconds'))[0]).toEqual([{ seconds: 1234 }])
  })
})
