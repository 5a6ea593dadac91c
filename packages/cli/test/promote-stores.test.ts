import { randomBytes } from 'node:crypto'
import { createToggleApi } from '@togglery/core'
import { afterAll, describe, expect, it, onTestFinished } from 'vitest'
import { findRedis } from '../../../test/support/redis-servers.js'
import { findSql } from '../../../test/support/sql-servers.js'
import { TcpProxy } from '../../../test/support/tcp-proxy.js'
import { openStore } from '../src/stores/open-store.js'
import { parseStoreUrl } from '../src/stores/store-url.js'
import { hasScript, untilAsked } from './support/environments.js'
import { Project } from './support/project.js'

const found = { postgres: await findSql('postgres'), mysql: await findSql('mysql'), redis: await findRedis() }
const servers = Object.entries(found).flatMap(([kind, server]) => (server ? [{ kind, url: server.url }] : []))
afterAll(() => Promise.all(Object.values(found).map(async (server) => server?.stop())))

/** A store with a table or key prefix of its own. */
async function storeOn(project, kind, server) {
  const address = server ?? `sqlite:${project.path('toggles.db')}`
  const option = `${kind === 'redis' ? 'prefix' : 'table'}=t_${randomBytes(6).toString('hex')}`
  const url = `${address}${address.includes('?') ? '&' : '?'}${option}`
  const { repository, close } = await openStore(parseStoreUrl(url, 'The store'), project.root)
  await repository.migrate()
  const apis = []
  onTestFinished(async () => {
    await Promise.all(apis.map((api) => api.close()))
    await repository.rollback()
    await close()
  })
  const connect = () => apis[apis.push(createToggleApi({ repository, analytics: false })) - 1].features
  return { url, repository, connect, features: connect() }
}

describe.each([{ kind: 'sqlite', url: undefined }, ...servers])('on $kind', ({ kind, url }) => {
  it.runIf(hasScript)(
    'a promotion fails if its features change while it asks, and not if others do',
    async () => {
      const project = new Project()
      const [staging, production] = [await storeOn(project, kind, url), await storeOn(project, kind, url)]
      await staging.features.import([{ name: 'x', enabled: true }, { name: 'y' }])
      await production.features.add('x')
      const ask = () => untilAsked(project, ['x', 'y', '--from', staging.url, '--to', production.url])

      const first = await ask()
      await production.features.update(
        'x',
        { conditions: { rollout: 5 } },
        { actor: 'ada', reason: 'careful' },
      )
      expect(await first.answer('y')).toMatchObject({
        code: 2,
        stdout: expect.stringMatching(/has changed since[^]*by ada \(careful\)/),
      })
      expect(await production.features.all()).toMatchObject([{ enabled: false, conditions: { rollout: 5 } }])

      const second = await ask()
      await production.features.add('unrelated')
      expect((await second.answer('y')).code).toBe(0)
      await project.ok('diff', staging.url, production.url, 'x', 'y')
    },
  )

  it.each([
    ['an edit', 'x', (features) => features.kill('x')],
    ['a creation', 'y', (features) => features.enable('y')],
  ])('ifRevisions notices %s that lands between its check and the commit', async (_, name, interfere) => {
    const { repository, features, connect } = await storeOn(new Project(), kind, url)
    const { revision } = await features.add('x')
    const { journal } = repository
    const commit = journal.commit.bind(journal)
    journal.commit = async (...args) => {
      journal.commit = commit
      await interfere(connect())
      return commit(...args)
    }
    const importing = features.import([{ name: 'x', enabled: true }, { name: 'y' }], {
      ifRevisions: { x: revision, y: revision },
    })
    await expect(importing).rejects.toMatchObject({
      code: 'REVISION_CONFLICT',
      message: expect.stringContaining(`"${name}"`),
    })
    expect((await features.history()).map(({ action }) => action)).not.toContain('import')
  })

  it.runIf(url)('a store that is down is an error that names it, without its password', async () => {
    const project = new Project()
    const [staging, proxy] = [await storeOn(project, kind, url), await TcpProxy.start(url)]
    onTestFinished(() => proxy.close())
    proxy.down()
    const down = Object.assign(new URL(proxy.url), { username: 'u', password: 'hunter2' })
    const said = await project.fails('diff', staging.url, down.href)
    expect(said).toContain(`Cannot read ${down.protocol}//${down.host}`)
    expect(said).not.toContain('hunter2')
  })
})

it.runIf(found.postgres)("a URL's password reaches neither the output nor the history", async () => {
  const project = new Project()
  const store = () => storeOn(project, 'postgres', found.postgres.url)
  const [staging, production] = [await store(), await store()]
  await staging.features.import([{ name: 'x', conditions: { requires: ['base'] } }, { name: 'base' }])
  const route = [
    '--from',
    `${staging.url}&sslpassword=hunter2`,
    '--to',
    `${production.url}&sslpassword=hunter2`,
  ]
  const results = [
    await project.run('promote', 'x', ...route),
    await project.run('promote', 'x', 'base', ...route, '--dry-run', '--json'),
    await project.run('promote', 'x', 'base', ...route, '--yes'),
  ]
  expect(results.map(({ code }) => code)).toEqual([2, 0, 0])
  expect(JSON.stringify([results, await production.features.history()])).not.toContain('hunter2')
})

it('ifRevisions takes only names with whole numbers', async () => {
  const { features } = createToggleApi()
  for (const ifRevisions of [7, new Map([['x', 1]]), { x: '1' }, { x: undefined }])
    await expect(features.import([{ name: 'x' }], { ifRevisions })).rejects.toMatchObject({
      code: 'INVALID_INPUT',
    })
})
