// Webhooks from real processes, on real stores, with the built packages.
import { randomBytes } from 'node:crypto'
import { bearerToken, createAdmin } from '@togglery/admin'
import { createToggleApi } from '@togglery/core'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { Project, sqliteConfig } from '../packages/cli/test/support/project.js'
import { connect } from '../packages/store-knex/test/support/open.js'
import { findRedis } from './support/redis-servers.js'
import { findSql } from './support/sql-servers.js'
import { startProcess } from './support/store-suites/app-process.js'
import { startReceiver } from './support/webhook-receiver.js'

const SQL = new URL('../packages/store-knex/test/support/open.js', import.meta.url)
const REDIS = new URL('../packages/store-redis/test/open-redis.js', import.meta.url)
const servers = [
  { kind: 'PostgreSQL', opener: SQL, server: await findSql('postgres') },
  { kind: 'Redis', opener: REDIS, server: await findRedis() },
].filter(({ server }) => server)
afterAll(() => Promise.all(servers.map(({ server }) => server.stop())))

const silent = { warn() {}, error() {} }
const hookOf = async (app) => (await app.ask('status')).webhooks[0]
const settled = (app) => expect.poll(() => hookOf(app)).toMatchObject({ state: 'ok', pending: 0 })

describe.each(servers)('on $kind', ({ opener, server }) => {
  async function setUp() {
    const place = { url: server.url, namespace: `t_${randomBytes(6).toString('hex')}` }
    const { repository, close } = (await import(opener.href)).open(place)
    onTestFinished(() => repository.rollback().finally(close))
    await repository.migrate()
    const receiver = await startReceiver()
    return {
      receiver,
      repository,
      place,
      /** In a process of its own. The lease is twice the timeout. */
      async start(timeout = 5) {
        const app = await startProcess(opener, place, { webhooks: [receiver.hook], timeout })
        await app.ask('ready')
        return app
      },
      here(options = {}) {
        const toggles = createToggleApi({ repository, logger: silent, ...options })
        onTestFinished(() => toggles.close())
        return toggles
      },
    }
  }

  test('changes from three processes, the command and the admin API arrive once each, in order', async () => {
    const { receiver, place, start, here } = await setUp()
    const apps = await Promise.all([start(), start(), start()])
    const withoutHooks = here()
    const admin = createAdmin(withoutHooks, { authorize: bearerToken('a-token-that-is-long-enough') })
    const url = new URL(place.url)
    url.searchParams.set(opener === REDIS ? 'prefix' : 'table', place.namespace)
    await Promise.all([
      ...Array.from({ length: 18 }, (_, at) => apps[at % 3].ask('features', 'enable', `f${at}`)),
      new Project().ok('enable', 'by_command', '--store', url.href, '--actor', 'ada', '--reason', 'Launch'),
      admin.fetch(
        new Request('http://localhost/api/features', {
          method: 'POST',
          headers: {
            authorization: 'Bearer a-token-that-is-long-enough',
            'content-type': 'application/json',
          },
          body: JSON.stringify({ name: 'by_admin' }),
        }),
      ),
    ])
    await receiver.has(20)
    for (const app of apps) await settled(app)
    const history = (await withoutHooks.features.history()).reverse()
    expect(receiver.events().map(({ data }) => data)).toMatchObject(history)
    expect(history).toContainEqual(
      expect.objectContaining({ name: 'by_command', actor: 'ada', reason: 'Launch' }),
    )
    expect(receiver.names()).toContain('by_admin')
  })

  test('another process takes over from a sender that is killed in mid-request', async () => {
    const { receiver, start } = await setUp()
    const sender = await start(2)
    receiver.answer = () => {}
    for (const name of ['a', 'b']) await sender.ask('features', 'enable', name)
    await expect.poll(() => receiver.attempts.length).toBe(1)
    await sender.kill()
    receiver.answer = 204
    await settled(await start(2))
    expect(receiver.names()).toEqual(['a', 'b'])
    expect(receiver.attempts[1]).toMatchObject({ id: receiver.attempts[0].id, raw: receiver.attempts[0].raw })
  })

  test('a sender that thaws after another has taken over does not go back', async () => {
    const { receiver, start } = await setUp()
    const sender = await start(2)
    receiver.answer = () => {}
    for (const name of ['a', 'b']) await sender.ask('features', 'enable', name)
    await expect.poll(() => receiver.attempts.length).toBe(1)
    await sender.freeze(async () => {
      receiver.answer = 204
      receiver.attempts[0].response.end()
      await settled(await start(2))
    })
    await sender.ask('features', 'enable', 'c')
    await settled(sender)
    expect(receiver.names()).toEqual(['a', 'b', 'c'])
  })

  test('a failure shows in a process that has not tried, and a waiting retry keeps none alive', async () => {
    const { receiver, start } = await setUp()
    const [writer, other] = await Promise.all([start(), start()])
    receiver.answer = (_attempt, response) => response.writeHead(429, { 'retry-after': '600' }).end()
    await writer.ask('features', 'enable', 'a')
    await expect.poll(() => hookOf(other)).toMatchObject({ state: 'failing', pending: 1 })
    await expect.poll(() => hookOf(writer)).toEqual(await hookOf(other))
    await other.ask('leave')
    await expect.poll(other.exitCode).toBe(0)
    expect(receiver.attempts).toHaveLength(1)
  })

  test('after the store has lost everything, its restore from memory is one message in a chat', async () => {
    const { receiver, repository, here } = await setUp()
    const { features } = here({ webhooks: [{ ...receiver.hook, format: 'slack' }] })
    for (const name of ['a', 'b']) await features.enable(name)
    await receiver.has(2)
    await repository.rollback()
    await repository.migrate()
    await features.kill('a')
    await expect.poll(() => receiver.texts().at(-1)).toContain('killed')
    // The second may come twice, if the store went before it had noted the delivery.
    expect([...new Set(receiver.texts())].map((text) => text.split('\n')[0])).toEqual([
      'Someone enabled "a"',
      'Someone enabled "b"',
      'Someone restored the store from its last known state, with 2 features',
      'Someone killed "a"',
    ])
  })
})

// The command allows its attempt little time, which a loaded machine may use up.
describe('the command, with no server running', { retry: 2 }, () => {
  const projectWith = ({ hook }) =>
    new Project({ 'togglery.config.mjs': sqliteConfig(`webhooks: [${JSON.stringify(hook)}]`) }).install(
      'knex',
    )

  test("posts a project's first change, on the embedded store", async () => {
    const receiver = await startReceiver()
    const project = new Project({
      'togglery.config.mjs': `export default { webhooks: [${JSON.stringify(receiver.hook)}] }`,
    })
    await project.ok('enable', 'first', '--reason', 'Launch')
    await receiver.has(1)
    expect(receiver.events()[0].data).toMatchObject({ name: 'first', reason: 'Launch' })
  })

  test('succeeds while the receiver fails, says what is left, and "about" shows it', async () => {
    const receiver = await startReceiver()
    const project = projectWith(receiver)
    await project.ok('migrate')
    receiver.answer = 500
    const run = await project.run('enable', 'a')
    expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining('did not get 1 change') })
    const [text, json] = [await project.ok('about'), await project.json('about')]
    expect(text).toMatch(
      /Webhook: 127\.0\.0\.1:\d+\n.*json\n.*failing since .*\n.*answered 500.*\n.*1 change/,
    )
    expect(json.webhooks).toMatchObject([{ host: receiver.host, state: 'failing', pending: 1 }])
    expect(JSON.stringify([run, text, json])).not.toMatch(/hidden|whsec/)

    receiver.answer = 204
    await project.app({ webhooks: [receiver.hook] })
    await receiver.has(1)
    expect(receiver.names()).toEqual(['a'])
  })

  test('names "togglery migrate" on a store of the release before, and still writes', async () => {
    const receiver = await startReceiver()
    const project = projectWith(receiver)
    await project.ok('migrate')
    const knex = connect(project.path('togglery.db'))
    const [{ name }] = await knex('sqlite_master').where({ type: 'table' }).whereLike('name', '%notes')
    await knex.schema.dropTable(name).finally(() => knex.destroy())
    expect(await project.run('enable', 'a')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('togglery migrate'),
    })
    expect(await project.ok('about')).toContain('togglery migrate')
    await project.ok('migrate')
    await project.ok('enable', 'b')
    await receiver.has(1)
    expect(receiver.names()).toEqual(['b'])
  })
})
