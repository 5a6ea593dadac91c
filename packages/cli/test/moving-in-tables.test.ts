import { randomBytes } from 'node:crypto'
import { afterAll, describe, expect, it, onTestFinished } from 'vitest'
import { findSql } from '../../../test/support/sql-servers.js'
import { openKnex } from '../src/stores/clients.js'
import { parseStoreUrl } from '../src/stores/store-url.js'
import { Project } from './support/project.js'

const servers = {
  sqlite: { url: 'sqlite:source.db', stop() {} },
  postgres: await findSql('postgres'),
  mysql: await findSql('mysql'),
}
afterAll(() => Promise.all(Object.values(servers).map((server) => server?.stop())))

describe.each(Object.keys(servers).filter((kind) => servers[kind]))('tables in %s', (kind) => {
  const { url } = servers[kind]
  const prefix = `t${randomBytes(6).toString('hex')}_`
  const source = (table) => `${url}${url.includes('?') ? '&' : '?'}table=${prefix}${table}`

  async function projectWith(tables) {
    const project = new Project()
    const knex = await openKnex(parseStoreUrl(url, 'The source'), project.root)
    onTestFinished(async () => {
      for (const name of Object.keys(tables)) await knex.schema.dropTableIfExists(prefix + name)
      await knex.destroy()
    })
    for (const [name, rows] of Object.entries(tables)) {
      await knex.schema.createTable(prefix + name, (table) =>
        Object.keys(rows[0]).forEach((it) => table.text(it)),
      )
      await knex(prefix + name).insert(rows)
    }
    return project
  }

  it("are read as Pennant's", async () => {
    const row = (id, value) => ({ name: 'App\\Features\\Theme', scope: `App\\Models\\User|${id}`, value })
    const project = await projectWith({ features: [row(7, '"d\\u00e4rk"'), row(8, 'false'), row(9, 'null')] })
    await project.ok('import', source('features'), '--from', 'pennant')
    const toggles = await project.app()
    const answers = [7, 8, 9].map((user_id) => toggles.value('App\\Features\\Theme', null, { user_id }))
    expect(answers).toEqual(['därk', null, null])
    expect([8, 9].map((user_id) => toggles.isActive('App\\Features\\Theme', { user_id }))).toEqual([
      false,
      true,
    ])
    expect(await project.fails('import', source('other'), '--from', 'pennant')).toContain('?table=NAME')
  })

  it("are read as Flipper's", async () => {
    const project = await projectWith({
      features: [{ key: 'search' }, { key: 'nobody' }],
      gates: [
        { feature_key: 'search', key: 'actors', value: 'User;7' },
        { feature_key: 'search', key: 'expression', value: '{"Equal":[{"Property":["plan"]},"pro"]}' },
      ],
    })
    await project.ok('import', source('gates'), '--from', 'flipper')
    const toggles = await project.app()
    const contexts = [{ user_id: 7 }, { user_id: 8 }, { plan: 'pro' }]
    expect(contexts.map((context) => toggles.isActive('search', context))).toEqual([true, false, true])
    expect(await toggles.features.get('nobody')).toMatchObject({ enabled: false })
  })
})
