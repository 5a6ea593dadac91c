import { Redis } from 'ioredis'
import { spawn, spawnSync, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { missing } from './missing.js'
import { freePort } from './tcp-proxy.js'

const USUAL_URL = 'redis://127.0.0.1:6379'
const INSTALL = 'Install Redis (apt-get install redis-server, or brew install redis)'
const SLOTS_EACH = 5462
const binary = ['redis-server', 'valkey-server'].find((name) => spawnSync(name, ['--version']).status === 0)

export async function until(condition: () => Promise<unknown>): Promise<void> {
  for (const deadline = Date.now() + 60_000; !(await condition()); await sleep(50)) {
    if (Date.now() > deadline) throw new Error(`Redis was not ready within a minute: ${condition}`)
  }
}

/** Sends one command on a connection of its own. */
export async function ask(url: string, command: string, ...args: (string | number)[]): Promise<unknown> {
  const client = new Redis(url, { retryStrategy: () => null, commandTimeout: 10_000 }).on('error', () => {})
  try {
    return await client.call(command, ...args)
  } finally {
    client.disconnect()
  }
}

const answers = (url: string) =>
  ask(url, 'PING').then(
    () => true,
    () => false,
  )

/** Whether tests can start servers of their own. If not, says what is skipped; in CI it throws. */
export function canStartRedis(what: string): boolean {
  return binary !== undefined || missing(what, `${INSTALL}, so that redis-server is on PATH`)
}

/** A Redis process that the test owns, and may kill, freeze or reconfigure. */
export class RedisServer {
  private process: ChildProcess | undefined
  private readonly folder = mkdtempSync(join(tmpdir(), 'togglery-redis-'))
  private readonly killAtExit = () => this.process?.kill('SIGKILL')
  port = 0

  private constructor(private readonly flags: string[]) {}

  /** `config` is lines of redis.conf. */
  static async start(config: string[] = [], flags: string[] = []): Promise<RedisServer> {
    const server = new RedisServer(flags)
    process.on('exit', server.killAtExit)
    // Another process may take a port between our finding it and Redis's binding it.
    for (let attempt = 1; ; attempt++) {
      server.port = await freePort()
      const bus = config.includes('cluster-enabled yes') ? [`cluster-port ${await freePort()}`] : []
      const lines = [
        `port ${server.port}`,
        'bind 127.0.0.1',
        ...(flags.length ? [] : ['save ""']),
        ...bus,
        ...config,
      ]
      writeFileSync(join(server.folder, 'redis.conf'), lines.join('\n'))
      try {
        await server.launch()
        return server
      } catch (error) {
        if (attempt < 3) continue
        await server.stop()
        throw error
      }
    }
  }

  get url(): string {
    return `redis://127.0.0.1:${this.port}`
  }

  ask(command: string, ...args: (string | number)[]): Promise<unknown> {
    return ask(this.url, command, ...args)
  }

  /** Starts it again after `kill`, on the same port and files. */
  async launch(): Promise<void> {
    const child = (this.process = spawn(binary!, [join(this.folder, 'redis.conf'), ...this.flags], {
      cwd: this.folder,
    }))
    let log = ''
    child.stdout.on('data', (data) => (log += data))
    child.stderr.on('data', (data) => (log += data))
    await until(async () => child.exitCode !== null || /Ready to accept|Sentinel ID is/.test(log))
    if (child.exitCode !== null) throw new Error(`Redis did not start:\n${log}`)
  }

  /** Leaves its connections open and unanswered, as a machine that has hung does. */
  freeze(): void {
    this.process?.kill('SIGSTOP')
  }

  async kill(): Promise<void> {
    const child = this.process
    if (!child || child.exitCode !== null || child.signalCode !== null) return
    child.kill('SIGKILL')
    await once(child, 'exit')
  }

  async stop(): Promise<void> {
    await this.kill()
    process.off('exit', this.killAtExit)
    rmSync(this.folder, { recursive: true, force: true })
  }
}

/**
 * A server to share, on which a test touches only keys of its own: `TEST_REDIS_URL`, else the one on the usual
 * port, else a new one. Undefined, after saying so, where there is none; in CI that throws.
 */
export async function findRedis(): Promise<{ url: string; stop(): Promise<void> } | undefined> {
  const given = process.env.TEST_REDIS_URL
  if (given && !(await answers(given))) throw new Error('The server at TEST_REDIS_URL does not answer.')
  if (given || (await answers(USUAL_URL))) {
    const url = new URL(given || USUAL_URL)
    url.port ||= '6379'
    return { url: url.href, async stop() {} }
  }
  if (binary) return RedisServer.start()
  missing('the tests on Redis', `${INSTALL}, or set TEST_REDIS_URL`)
  return undefined
}

const stopAll = async (servers: RedisServer[]) =>
  void (await Promise.all(servers.map((server) => server.stop())))

/** Three masters that share the slots. */
export async function startCluster() {
  const startNode = () => RedisServer.start(['cluster-enabled yes', 'repl-diskless-sync-delay 0'])
  const servers = await Promise.all([0, 1, 2].map(startNode))
  const [, bus] = /@(\d+)/.exec(String(await servers[0].ask('CLUSTER', 'NODES')))!
  const meet = (server: RedisServer) => server.ask('CLUSTER', 'MEET', '127.0.0.1', servers[0].port, bus)
  const says = (server: RedisServer, text: string, command: string, section: string) =>
    until(async () => String(await server.ask(command, section)).includes(text))
  for (const [index, server] of servers.entries()) {
    await server.ask(
      'CLUSTER',
      'ADDSLOTSRANGE',
      index * SLOTS_EACH,
      Math.min((index + 1) * SLOTS_EACH - 1, 16383),
    )
    await server.ask('CLUSTER', 'SET-CONFIG-EPOCH', index + 1)
    if (index > 0) await meet(server)
  }
  for (const server of servers) await says(server, 'cluster_state:ok', 'CLUSTER', 'INFO')

  return {
    servers,
    nodes: servers.map(({ port }) => ({ host: '127.0.0.1', port })),
    /** The slot of a hash tag, and the master that had it at the start. */
    async locate(tag: string) {
      const slot = Number(await servers[0].ask('CLUSTER', 'KEYSLOT', tag))
      return { slot, master: servers[Math.floor(slot / SLOTS_EACH)] }
    },
    async addReplica(master: RedisServer) {
      const replica = await startNode()
      servers.push(replica)
      await meet(replica)
      await says(replica, 'cluster_state:ok', 'CLUSTER', 'INFO')
      await replica.ask('CLUSTER', 'REPLICATE', String(await master.ask('CLUSTER', 'MYID')))
      await says(replica, 'master_link_status:up', 'INFO', 'replication')
      for (const server of servers) await says(server, 'slave', 'CLUSTER', 'NODES')
      return replica
    },
    stop: () => stopAll(servers),
  }
}

/** A master, its replica, and a Sentinel that is quick to fail over. `options` are for ioredis. */
export async function startSentinel() {
  const master = await RedisServer.start(['repl-diskless-sync-delay 0'])
  const replica = await RedisServer.start([`replicaof 127.0.0.1 ${master.port}`])
  await until(async () => String(await master.ask('INFO', 'replication')).includes('state=online'))
  const sentinel = await RedisServer.start(
    [
      `sentinel monitor main 127.0.0.1 ${master.port} 1`,
      'sentinel down-after-milliseconds main 2000',
      'sentinel failover-timeout main 5000',
    ],
    ['--sentinel'],
  )
  await until(async () =>
    /master-link-status\W+ok/.test(JSON.stringify(await sentinel.ask('SENTINEL', 'REPLICAS', 'main'))),
  )
  return {
    master,
    replica,
    options: { name: 'main', sentinels: [{ host: '127.0.0.1', port: sentinel.port }] },
    stop: () => stopAll([sentinel, master, replica]),
  }
}
