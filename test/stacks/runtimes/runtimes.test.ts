// Runs the code of the pages on Hono, Fastify and serverless platforms, each on the runtimes that its page names.
import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createToggleApi } from '@togglery/core'
import { RedisFeatureRepository } from '@togglery/store-redis'
import { build } from 'esbuild'
import { Redis } from 'ioredis'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { findRedis } from '../../support/redis-servers.ts'
import { findSql } from '../../support/sql-servers.ts'
import { freePort } from '../../support/tcp-proxy.ts'
import { blocksOf, openStore, run } from '../pages.ts'

const here = import.meta.dirname
const [postgres, redis] = [await findSql('postgres'), await findRedis()]
const project = mkdtempSync(join(here, '.project-'))
const tool = (name) => join(here, 'node_modules/.bin', name)

afterAll(async () => {
  rmSync(project, { recursive: true })
  await Promise.all([postgres?.stop(), redis?.stop()])
})

beforeAll(async () => {
  cpSync(join(here, 'fixtures'), project, { recursive: true })
  const [lambda, worker] = blocksOf('serverless.md')
  const sources = { hono: blocksOf('hono.md')[0], fastify: blocksOf('fastify.md')[0], lambda, worker }
  for (const [name, code] of Object.entries(sources)) writeFileSync(join(project, `${name}.ts`), code)
  const flags = '--ignoreConfig --strict --skipLibCheck --module nodenext --types node'.split(' ')
  const files = Object.keys(sources).map((name) => `${name}.ts`)
  await run(project, process.execPath, [
    join(here, '../../../node_modules/typescript/bin/tsc'),
    ...flags,
    ...files,
  ])
}, 240_000)

/** Runs a server until the test ends. */
async function start(port, command, args, variables = {}) {
  const quiet = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' }
  const env = { ...process.env, ...quiet, PORT: port, ...variables }
  // In a group of its own, because a package's command may only start the real program.
  const child = spawn(command, args, { cwd: project, env, detached: true })
  const closed = once(child, 'close')
  let log = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (log += data))
  onTestFinished(async () => {
    if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL')
    await closed
  })
  const ask = (path, user = '', init = {}) =>
    fetch(`http://127.0.0.1:${port}${path}`, { ...init, headers: { 'x-user': user, ...init.headers } })
  const answers = () =>
    ask('/nothing').then(
      ({ status }) => status,
      () => log,
    )
  await expect.poll(answers, { timeout: 50_000 }).toBe(404)
  return { ask, text: async (path, user?) => (await ask(path, user)).text() }
}

test.runIf(postgres).each([
  ['Fastify', process.execPath, ['fastify.js']],
  ['Hono on Node.js', process.execPath, ['serve.js']],
  ['Hono on Bun', tool('bun'), ['--no-install', 'serve.js']],
  [
    'Hono on Deno',
    tool('deno'),
    ['run', '--allow-all', '--node-modules-dir=manual', '--no-lock', 'serve.js'],
  ],
])('the page’s app works: %s', async (_name, command, args) => {
  const { url, features } = await openStore(postgres.url)
  await features.enable('new_checkout', { user_ids: [7] })
  const { ask, text } = await start(await freePort(), command, args, {
    DATABASE_URL: url,
    TOGGLERY_TOKEN: 'secret',
  })
  expect([await text('/', '7'), await text('/', '8'), (await ask('/billing')).status]).toEqual([
    'new',
    'old',
    403,
  ])
  const live = await ask('/toggles.json', '7')
  expect(Object.keys(await live.json())).toEqual(['new_checkout'])
  const known = { headers: { 'if-none-match': live.headers.get('etag') } }
  expect((await ask('/toggles.json', '7', known)).status).toBe(304)

  const headers = { authorization: 'Bearer secret', 'content-type': 'application/json' }
  const events = await ask('/admin/toggles/api/events', '', { headers })
  const body = JSON.stringify({ name: 'billing', enabled: true })
  expect((await ask('/admin/toggles/api/features', '', { method: 'POST', headers, body })).status).toBe(201)
  expect(await text('/billing')).toBe('Your invoices')
  let heard = ''
  for await (const chunk of events.body.pipeThrough(new TextDecoderStream()))
    if ((heard += chunk).includes('"billing"')) break
  expect(heard).toContain('event: change')
})

async function checksOf(toggles) {
  const [usage] = await toggles.analytics.usage(['new_checkout'])
  return usage.on + usage.off
}

test.runIf(postgres)(
  'a handler without an adapter answers at a cold start, and has stored its count',
  async () => {
    const { url, toggles, features } = await openStore(postgres.url)
    await features.enable('new_checkout', { user_ids: [7] })
    const code = `import('./lambda.js').then(({ handler }) => handler({ userId: '7' })).then(console.log).then(process.exit)`
    expect((await run(project, process.execPath, ['-e', code], { DATABASE_URL: url })).stdout).toBe('new\n')
    expect(await checksOf(toggles)).toBe(1)
  },
)

describe('on workerd', () => {
  // For ioredis, which is CommonJS.
  const REQUIRE = "const require = process.getBuiltinModule('node:module').createRequire('/');"

  async function startWorker(entry, bindings = {}) {
    const port = await freePort()
    await build({
      ...{ absWorkingDir: project, entryPoints: [entry], outfile: 'bundle.js', bundle: true, format: 'esm' },
      ...{ platform: 'node', conditions: ['workerd'], external: ['cloudflare:*'] },
      banner: { js: entry.startsWith('redis') ? REQUIRE : '' },
    })
    const texts = Object.entries(bindings).map(([name, text]) => `(name = "${name}", text = "${text}")`)
    writeFileSync(
      join(project, 'config.capnp'),
      `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (
        services = [
          (name = "main", worker = (
            modules = [(name = "bundle.js", esModule = embed "bundle.js")],
            compatibilityDate = "2026-12-01",
            bindings = [${texts}])),
          (name = "internet", network = (allow = ["127.0.0.1/32"]))],
        sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")]);`,
    )
    return start(port, tool('workerd'), ['serve', 'config.capnp'])
  }

  test('an API at module scope serves gates, overrides and the ambient helpers', async () => {
    const { ask, text } = await startWorker('shared-worker.js')
    expect(await Promise.all([text('/', '7'), text('/', '8')])).toEqual(['[true,true]', '[true,false]'])
    expect([(await ask('/vip', '7')).status, (await ask('/vip', '8')).status]).toEqual([200, 404])
    const overridden = await ask('/?feature_off=dark')
    expect([await overridden.text(), overridden.headers.get('cache-control')]).toEqual([
      '[false,false]',
      'private, no-store',
    ])
  })

  async function expectFreshAndCounted(toggles, { text }) {
    await toggles.features.enable('new_checkout', { user_ids: [7] })
    expect(await Promise.all([text('/', '7'), text('/', '8')])).toEqual(['new', 'old'])
    await toggles.features.kill('new_checkout')
    expect(await text('/', '7')).toBe('old')
    await expect.poll(() => checksOf(toggles)).toBe(3)
  }

  test.runIf(postgres)(
    'an API for each request sees each change in PostgreSQL, and stores its counts',
    async () => {
      const { url, toggles } = await openStore(postgres.url)
      await expectFreshAndCounted(toggles, await startWorker('worker.js', { DATABASE_URL: url }))
    },
  )

  test.runIf(redis)('and so in Redis', async () => {
    const [client, key] = [new Redis(redis.url), `workerd_${randomUUID()}`]
    const toggles = createToggleApi({ repository: new RedisFeatureRepository(client, { key }) })
    onTestFinished(async () => {
      await toggles.close()
      for (const own of await client.keys(`*${key}*`)) await client.del(own)
      client.disconnect()
    })
    await toggles.ready()
    await expectFreshAndCounted(
      toggles,
      await startWorker('redis-worker.js', { REDIS_URL: redis.url, KEY: key }),
    )
  })
})
