import { Redis } from 'ioredis'
import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { canStartRedis, RedisServer, until } from '../support/redis-servers.js'
import { canStartSql, SqlServer, type SqlKind } from '../support/sql-servers.js'
import type { randomFrom } from './random.js'

type Random = ReturnType<typeof randomFrom>

/** A store of the soak's own. One with servers has two, which take turns at being the primary. */
export interface SoakStore {
  readonly url: string
  /** Takes a backup, and gives the function that restores it while the application runs. */
  backUp(random: Random): Promise<() => Promise<void>>
  /** Why restores have stopped, and had to be run again. */
  stoppedRestores?: string[]
  servers?: {
    restart(downMs: number): Promise<void>
    /** Brings the standby up to now, where it stays. Gives the function that makes it the primary. */
    lag(): Promise<() => void>
  }
  stop(): Promise<void>
}

type Server = { url: string; kill(): Promise<void>; launch(): Promise<void>; stop(): Promise<void> }

function pairOf<T extends Server>(
  pair: T[],
  backUp: (primary: T, random: Random) => Promise<() => Promise<void>>,
  copy: (primary: T, standby: T) => Promise<void>,
): SoakStore {
  return {
    get url() {
      return pair[0].url
    },
    backUp: (random) => backUp(pair[0], random),
    servers: {
      async restart(downMs) {
        await pair[0].kill()
        await sleep(downMs)
        await pair[0].launch()
      },
      async lag() {
        await copy(pair[0], pair[1])
        return () => void pair.reverse()
      },
    },
    stop: async () => void (await Promise.all(pair.map((server) => server.stop()))),
  }
}

const DUMP_ALL = `local all = {}
for _, key in ipairs(redis.call('KEYS', '{*')) do all[#all + 1] = {key, redis.call('DUMP', key)} end
return all`

async function startRedis(): Promise<SoakStore> {
  // Only the process is killed, so the log need not reach the disk.
  const config = ['appendonly yes', 'appendfsync no', 'repl-diskless-sync-delay 0']
  const on = async <T>({ url }: Server, work: (client: Redis) => Promise<T>) => {
    const client = new Redis(url)
    return work(client).finally(() => client.disconnect())
  }
  return pairOf(
    await Promise.all([0, 1].map(() => RedisServer.start(config))),
    async (primary, random) => {
      const dumps = (await on(primary, (client) => client.callBuffer('EVAL', DUMP_ALL, 0))) as Buffer[][]
      const emptyFirst = random.below(2) === 0
      const names = new Set(dumps.map(([key]) => String(key)))
      const order = random.shuffle(dumps.toSorted(([a], [b]) => a.compare(b)))
      // Key by key, as the tools that copy keys do: into an emptied store, or over the live one.
      return () =>
        on(primary, async (client) => {
          const dropOthers = async () => {
            const others = (await client.keys('{*')).filter((key) => emptyFirst || !names.has(key))
            if (others.length > 0) await client.del(others)
          }
          if (emptyFirst) await dropOthers()
          for (const [key, dump] of order) await client.restore(key, 0, dump, 'REPLACE').then(() => sleep(20))
          if (!emptyFirst) await dropOthers()
        })
    },
    async (primary, standby) => {
      const says = async (section: string, pattern: RegExp) =>
        pattern.test(String(await standby.ask('INFO', section)))
      await standby.ask('REPLICAOF', '127.0.0.1', primary.port)
      await until(() => says('replication', /master_link_status:up/))
      await standby.ask('REPLICAOF', 'NO', 'ONE')
      // Until its log is written anew, a crash would lose all that it has.
      await until(() => says('persistence', /aof_rewrite_in_progress:0\s+aof_rewrite_scheduled:0/))
    },
  )
}

function runTool([command, ...flags]: string[], input = ''): Promise<string> {
  return new Promise((resolve, reject) => {
    const options = { maxBuffer: 2 ** 30, timeout: 60_000 }
    const child = execFile(command, flags, options, (error, stdout) =>
      error ? reject(error) : resolve(stdout),
    )
    child.stdin!.on('error', () => {}).end(input)
  })
}

const mysqlFlags = (port: number) => ['--no-defaults', '-h', '127.0.0.1', '-P', `${port}`, '-u', 'root']
const SQL_TOOLS = {
  postgres: {
    dump: ({ url }: SqlServer) => ['pg_dump', '--clean', '--if-exists', url],
    load: ({ url }: SqlServer) => ['psql', '-X', '-q', '-v', 'ON_ERROR_STOP=1', url],
  },
  mysql: {
    dump: ({ port }: SqlServer) => ['mariadb-dump', ...mysqlFlags(port), '--single-transaction', 'test'],
    load: ({ port }: SqlServer) => ['mariadb', ...mysqlFlags(port), 'test'],
  },
}

/** The standby is loaded from a dump, which leaves it as a replica that has stopped following. */
async function startSql(kind: SqlKind): Promise<SoakStore> {
  const { dump, load } = SQL_TOOLS[kind]
  const stoppedRestores: string[] = []
  const backUp = async (from: SqlServer, to: SqlServer) => {
    const sql = await runTool(dump(from))
    // As its operator would, so that the round can go on.
    const restore = async (triesLeft: number): Promise<void> => {
      try {
        await runTool(load(to), sql)
      } catch (error) {
        const cause = /ERROR.*/.exec(String(error))?.[0]
        if (triesLeft === 0 || !cause) throw error
        stoppedRestores.push(cause)
        await restore(triesLeft - 1)
      }
    }
    return () => restore(5)
  }
  const pair = pairOf(
    [await SqlServer.start(kind), await SqlServer.start(kind)],
    (primary) => backUp(primary, primary),
    async (primary, standby) => (await backUp(primary, standby))(),
  )
  return Object.assign(pair, { stoppedRestores })
}

async function startSqlite(): Promise<SoakStore> {
  const folder = mkdtempSync(join(tmpdir(), 'togglery-sqlite-'))
  const [url, backup] = ['store.sqlite', 'backup.sqlite'].map((name) => join(folder, name))
  const tool = fileURLToPath(new URL('./sqlite-tool.js', import.meta.url))
  const run = async (action: string) => void (await runTool([process.execPath, tool, action, url, backup]))
  return {
    url,
    backUp: () => run('backup').then(() => () => run('restore')),
    stop: async () => rmSync(folder, { recursive: true, force: true }),
  }
}

/** Each gives false, after saying so, where its server is not installed. In CI that throws. */
export const STORES: Record<string, () => false | Promise<SoakStore>> = {
  postgres: () => canStartSql('postgres', 'the soak on PostgreSQL') && startSql('postgres'),
  mysql: () => canStartSql('mysql', 'the soak on MariaDB') && startSql('mysql'),
  sqlite: startSqlite,
  redis: () => canStartRedis('the soak on Redis') && startRedis(),
}
