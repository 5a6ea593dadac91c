import { createToggleApi } from '@togglery/core'
import { knexDriver, KnexFeatureRepository } from '@togglery/store-knex'
import { libsqlClient } from '@togglery/store-knex/libsql'
import createKnex from 'knex'
import { expect, test } from 'vitest'

const unconnected = createKnex({ client: 'pg' })

test.each([
  [{ knex: undefined }, 'needs a knex instance'],
  [{ knex: createKnex }, 'needs a knex instance'],
  [{ knex: createKnex({ client: 'mssql' }) }, 'not on mssql'],
  [{ table: '' }, 'option "table"'],
  [{ table: 'a"; b' }, 'option "table"'],
  [{ table: 'a'.repeat(44) }, 'up to 43'],
  [{ tabel: 'a' }, 'Did you mean "table"'],
  [{ migrate: 'false' }, 'true or false'],
  [{ layout: 'pennant' }, 'Known: feature-toggle, laravel-feature, featurebox'],
  [{ layout: 'featurebox', migrate: true }, 'remove "migrate"'],
  [{ layout: 'featurebox', entityTypes: {} }, 'need the layout "laravel-feature"'],
  [{ columns: { name: 'code' } }, 'its "table" and "columns"'],
  [{ table: 'flags', columns: { active: 'on' } }, 'Known: name, enabled'],
  [{ table: 'flags', columns: ['name'] }, 'must be an object'],
])('a wrong option is refused at once (%#)', (options, message) => {
  const providers = [{ driver: 'knex', knex: unconnected, ...options }]
  expect(() => createToggleApi({ drivers: { knex: knexDriver }, providers })).toThrow(
    expect.objectContaining({ name: 'ConfigurationError', message: expect.stringContaining(message) }),
  )
})

test('the repository refuses a misspelt option too', () => {
  expect(() => new KnexFeatureRepository(unconnected, { tableName: 'a' })).toThrow('Known: table, push')
})

test('libsqlClient takes only a file', () => {
  for (const name of [undefined, '', 'libsql://localhost/a', 'file://localhost/a'])
    expect(() => libsqlClient(name)).toThrow('path of a file')
  expect(() => libsqlClient(`${import.meta.filename}/a.sqlite`)).toThrow('Choose another path')
})

test.each([
  ['postgres://app:secret@localhost:5432/shop'],
  [{ connectionString: 'postgres://app:secret@localhost:5432/shop?password=secret' }],
  [{ host: 'localhost', port: 5432, user: 'app', password: 'secret', database: 'shop' }],
])('describe() names the database, and no password (%#)', async (connection) => {
  const knex = createKnex({ client: 'pg', connection })
  expect(new KnexFeatureRepository(knex).describe()).toBe(
    'PostgreSQL localhost:5432/shop, table "togglery_features"',
  )
  await knex.destroy()
})
