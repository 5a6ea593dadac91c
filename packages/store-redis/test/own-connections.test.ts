import { LaravelRedisRepository, RedisFeatureRepository } from '@togglery/store-redis'
import { Cluster, Redis } from 'ioredis'
import { Cluster as Cluster5, Redis as Redis5 } from 'ioredis5'
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { connect as connectSocket, createServer } from 'node:net'
import { promisify } from 'node:util'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import {
  canStartRedis,
  RedisServer,
  startCluster,
  startSentinel,
} from '../../../test/support/redis-servers.js'
import { healthOf } from '../../../test/support/store-suites/rig.js'
import { apiOn, connect, own, ownServer, proxyTo, uniqueName } from './support.js'

const PUSH_ONLY = { cache: { poll: 0, ttl: 0 }, analytics: false }
const VERSIONS = [
  { version: 6, Single: Redis, Many: Cluster },
  { version: 5, Single: Redis5, Many: Cluster5 },
]
const addressOf = (url) => ({ host: '127.0.0.1', port: Number(new URL(url).port) })

/** Each starts its servers, and makes a client that reaches them at the addresses in `natMap`. */
const LAYOUTS = {
  async 'one server'() {
    const server = await RedisServer.start()
    const client = ({ Single }, natMap) => new Single(Object.values(natMap)[0])
    return { servers: [server], client, stop: () => server.stop() }
  },
  async Sentinel() {
    const { master, options, stop } = await startSentinel()
    return { servers: [master], client: ({ Single }, natMap) => new Single({ ...options, natMap }), stop }
  },
  async Cluster() {
    const { servers, stop } = await startCluster()
    return { servers, client: ({ Many }, natMap) => new Many(Object.values(natMap), { natMap }), stop }
  },
}

const canStart = canStartRedis("the tests of the Redis store's own connections")

describe.runIf(canStart).each(Object.keys(LAYOUTS))('on %s', (name) => {
  let layout
  beforeAll(async () => void (layout = await LAYOUTS[name]()))
  afterAll(() => layout?.stop())

  describe.each(VERSIONS)('with ioredis $version', (version) => {
    /** An application of its own, behind proxies of its own. */
    async function start(prefix, options = {}) {
      const proxies = await Promise.all(layout.servers.map(({ url }) => proxyTo(url)))
      const natMap = Object.fromEntries(
        layout.servers.map(({ port }, index) => [`127.0.0.1:${port}`, addressOf(proxies[index].url)]),
      )
      const client = own(layout.client(version, natMap))
      const toggles = await apiOn(new RedisFeatureRepository(client, { prefix }), {
        ...PUSH_ONLY,
        ...options,
      })
      await expect.poll(() => healthOf(toggles)).toMatchObject({ state: 'ok', push: true })
      return { client, toggles, proxies }
    }

    async function pair(options) {
      const prefix = uniqueName()
      const [here, there] = [await start(prefix, options), await start(prefix)]
      await there.toggles.features.import(['in', 'out'].map((name) => ({ name, enabled: true })))
      await expect.poll(() => here.toggles.isActive('out')).toBe(true)
      return { ...here, other: there.toggles, prefix }
    }

    async function expectKillsBothWays(toggles, other) {
      await other.features.kill('in')
      await expect.poll(() => toggles.isActive('in')).toBe(false)
      await toggles.features.kill('out')
      await expect.poll(() => other.isActive('out')).toBe(false)
    }

    test('silent connections fail no write, push comes back, and the client is left alone', async () => {
      const { client, toggles, proxies, other } = await pair({ timeout: 1.5 })
      const events = []
      for (const event of ['close', 'error', '-node']) client.on(event, () => events.push(event))

      for (const proxy of proxies) proxy.silence()
      await toggles.features.kill('out')
      await other.features.kill('in')
      await expect.poll(() => toggles.isActive('in')).toBe(false)
      await expect.poll(() => healthOf(toggles)).toMatchObject({ state: 'ok', push: true })
      await other.features.enable('pushed')
      await expect.poll(() => toggles.isActive('pushed')).toBe(true)
      expect(events).toEqual([])

      // What was held back arrives late, and changes nothing.
      for (const proxy of proxies) proxy.thaw()
      expect(await client.ping()).toBe('PONG')
      expect(await other.features.history('out')).toMatchObject([{ action: 'kill' }, { action: 'import' }])
    })

    test('a blocking command, with a queue behind it, holds up no kill', async () => {
      const { client, toggles, other, prefix } = await pair()
      const key = `{${prefix}:feature_toggles}jobs`
      let answered = 0
      for (const waiting of [client.blpop(key, 0), ...Array.from({ length: 1000 }, () => client.llen(key))]) {
        waiting.then(() => answered++).catch(() => {})
      }
      await expectKillsBothWays(toggles, other)
      expect(answered).toBe(0)
    })

    test("the application's open MULTI holds up no kill, and gets no command of ours", async () => {
      const { client, toggles, other } = await pair()
      const nodes = client.isCluster ? client.nodes('master') : [client]
      for (const node of nodes) await node.multi({ pipeline: false })
      await expectKillsBothWays(toggles, other)
      for (const node of nodes) expect(await node.exec()).toEqual([])
    })

    test('a flush that hangs holds up no kill, and close() ends every connection', async () => {
      const { toggles, proxies, other } = await pair({ analytics: {} })
      toggles.isActive('in')
      const disarm = proxies.map((proxy) => proxy.failMessage('hold', { matching: /:usage:/ }))
      let flushed = false
      const flush = toggles.analytics.flush().then(() => (flushed = true))
      await expectKillsBothWays(toggles, other)
      expect(flushed).toBe(false)
      for (const stop of disarm) stop()
      for (const proxy of proxies) proxy.thaw()
      await flush

      const ours = () =>
        proxies.reduce((sum, proxy) => sum + proxy.connections(/evalsha|subscribe|publish/), 0)
      expect(ours()).toBeGreaterThan(2)
      await toggles.close()
      await expect.poll(ours).toBe(0)
    })
  })
})

/** A relay that hands each of the server's replies to `pass`, with a function that delivers it. */
async function relayTo(server, pass) {
  const relay = createServer((client) => {
    const upstream = connectSocket(server.port, '127.0.0.1')
    client.on('error', () => {}).on('close', () => upstream.destroy())
    client.pipe(upstream.on('error', () => {}))
    upstream.on('data', (data) => pass(data, () => client.write(data)))
  }).listen(0, '127.0.0.1')
  await once(relay, 'listening')
  onTestFinished(() => void relay.close())
  return `redis://127.0.0.1:${relay.address().port}`
}

describe.runIf(canStart)('a Redis store', () => {
  test('claims push only while messages really arrive', async () => {
    const server = await ownServer()
    let swallowing = true
    let swallowed = 0
    const url = await relayTo(server, (data, deliver) =>
      swallowing && data.includes('\r\nmessage\r\n') ? swallowed++ : deliver(),
    )
    const { journal } = attached(new RedisFeatureRepository(connect(url)), 600)
    const claims = []
    onTestFinished(journal.subscribe({ notify() {}, connected: (up) => claims.push(up) }))
    await expect.poll(() => swallowed).toBeGreaterThan(3)
    expect(claims).toEqual([])
    swallowing = false
    await expect.poll(() => claims.at(-1)).toBe(true)
    swallowing = true
    await expect.poll(() => claims.at(-1)).toBe(false)
  })

  test('takes the message of another as its evidence where the ACL allows no probe', async () => {
    const server = await ownServer()
    await server.ask('ACL', 'SETUSER', 'app', 'on', '>secret', '~*', '&*', '+@all', '-publish')
    const client = connect(server.url, { username: 'app', password: 'secret' })
    const reader = await apiOn(new RedisFeatureRepository(client), PUSH_ONLY)
    await expect.poll(() => server.ask('INFO', 'errorstats')).toContain('NOPERM')
    expect(healthOf(reader).push).toBe(false)
    await (await apiOn(new RedisFeatureRepository(connect(server.url)))).features.enable('beta')
    await expect.poll(() => [reader.isActive('beta'), healthOf(reader).push]).toEqual([true, true])
  })

  test('gets its answers from a server that is slow enough to be doubted', async () => {
    const server = await ownServer()
    let delay = 0
    const url = await relayTo(server, (_, deliver) => setTimeout(deliver, delay))
    const repository = new RedisFeatureRepository(connect(url))
    attached(repository, 30_000)
    attached(repository, 150)
    delay = 200
    await repository.save({ name: 'beta' })
    expect(await repository.journal.head()).toMatchObject({ revision: 1 })
  })

  test('does not take a pause of its own process for silence', async () => {
    const server = await ownServer()
    const { journal } = attached(new RedisFeatureRepository(connect(server.url)), 1000)
    await journal.head()
    const head = journal.head()
    await new Promise(setImmediate)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500)
    expect(await head).toMatchObject({ revision: 0 })
  })

  test('follows its client to another server', async () => {
    const [first, second] = [await ownServer(), await ownServer()]
    const client = connect(first.url)
    const repository = new RedisFeatureRepository(client)
    attached(repository, 30_000)
    await client.ping()
    await repository.all()
    client.options.port = second.port
    client.disconnect(true)
    await once(client, 'ready')
    await repository.save({ name: 'beta' })
    expect(await first.ask('DBSIZE')).toBe(0)
    expect(await second.ask('HEXISTS', '{feature_toggles}:features', 'beta')).toBe(1)
  })

  test('passes over a Sentinel that has frozen', async () => {
    const { options, stop } = await startSentinel()
    onTestFinished(stop)
    const frozen = await proxyTo(`redis://127.0.0.1:${options.sentinels[0].port}`)
    frozen.freeze()
    const sentinels = [addressOf(frozen.url), ...options.sentinels]
    const repository = new RedisFeatureRepository(
      own(new Redis({ ...options, sentinels, lazyConnect: true })),
    )
    expect(await attached(repository, 3000).journal.head()).toMatchObject({ revision: 0 })
  })

  test("reads a Laravel application's key past a busy client", async () => {
    const client = connect((await ownServer()).url)
    await client.set('feature_toggles', '{"beta":true}')
    client.blpop('jobs', 0).catch(() => {})
    expect((await apiOn(new LaravelRedisRepository(client))).isActive('beta')).toBe(true)
  })

  test('keeps a process alive for its caller and no longer, though nothing is closed', async () => {
    const { url } = await ownServer()
    const program = `
      import { createToggleApi } from '@togglery/core'
      import { RedisFeatureRepository } from '@togglery/store-redis'
      import { Redis } from 'ioredis'
      const repository = new RedisFeatureRepository(new Redis(process.argv[1], { lazyConnect: true }))
      await repository.migrate()
      const toggles = createToggleApi({ repository })
      await toggles.features.enable('beta')
      toggles.isActive('beta')
      await toggles.analytics.flush()
      console.log((await repository.all()).length)`
    const flags = ['--input-type=module', '-e', program, url]
    const { stdout } = await promisify(execFile)(process.execPath, flags, { timeout: 25_000 })
    expect(stdout).toBe('1\n')
  })
})

/** As an API with that timeout would be. */
function attached(repository, timeout) {
  onTestFinished(repository.attach({ timeout, report() {}, warn() {} }))
  return repository
}
