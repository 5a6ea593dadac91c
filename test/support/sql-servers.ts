import knex from 'knex'
import { execFile, spawn, spawnSync, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir, userInfo } from 'node:os'
import { delimiter, dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import { missing } from './missing.js'
import { freePort } from './tcp-proxy.js'

export type SqlKind = 'postgres' | 'mysql'

const run = promisify(execFile)
const isRoot = process.getuid?.() === 0

// Debian keeps both servers off an ordinary user's PATH.
const DEBIAN_POSTGRES = '/usr/lib/postgresql'
const FOLDERS = [
  ...(process.env.PATH ?? '').split(delimiter),
  ...(existsSync(DEBIAN_POSTGRES)
    ? readdirSync(DEBIAN_POSTGRES).map((it) => join(DEBIAN_POSTGRES, it, 'bin'))
    : []),
  '/usr/sbin',
]
const which = (...names: string[]) =>
  names.flatMap((name) => FOLDERS.map((it) => join(it, name))).find(existsSync)

const KINDS = {
  postgres: {
    title: 'PostgreSQL',
    client: 'pg',
    variable: 'TEST_POSTGRES_URL',
    port: '5432',
    usual: [
      `postgres://postgres@127.0.0.1:5432/postgres`,
      `postgres://${userInfo().username}@127.0.0.1:5432/postgres`,
    ],
    install: 'Install PostgreSQL (apt-get install postgresql, or brew install postgresql)',
    binary: which('postgres'),
    url: (port: number) => `postgres://postgres@127.0.0.1:${port}/postgres`,
    setUp: (binary: string, data: string) => [
      join(dirname(realpathSync(binary)), 'initdb'),
      ...['-D', data, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'],
    ],
    flags: (data: string, port: number) => ['-D', data, '-p', `${port}`, '-h', '127.0.0.1', '-k', '', '-F'],
    // Its "immediate" shutdown: a crash that takes the server's child processes along.
    crash: 'SIGQUIT' as const,
  },
  mysql: {
    title: 'MySQL or MariaDB',
    client: 'mysql2',
    variable: 'TEST_MYSQL_URL',
    port: '3306',
    usual: ['mysql://root@127.0.0.1:3306/test'],
    install: 'Install MariaDB (apt-get install mariadb-server, or brew install mariadb)',
    binary: which('mariadbd', 'mysqld'),
    url: (port: number) => `mysql://root@127.0.0.1:${port}/test`,
    setUp(binary: string, data: string) {
      const installer = which('mariadb-install-db')
      const flags = ['--no-defaults', `--datadir=${data}`, `--tmpdir=${dirname(data)}`]
      return installer
        ? [installer, ...flags, '--auth-root-authentication-method=normal', '--innodb-log-file-size=8M']
        : [binary, ...flags, '--initialize-insecure']
    },
    flags: (data: string, port: number) => [
      ...['--no-defaults', `--datadir=${data}`, `--port=${port}`, '--bind-address=127.0.0.1'],
      ...[`--socket=${join(data, 'socket')}`, '--innodb-log-file-size=8M'],
      // A server that starts deletes all the temporary tables in this folder, whoever made them.
      `--tmpdir=${dirname(data)}`,
    ],
    crash: 'SIGKILL' as const,
  },
}

/** Runs one statement on a connection of its own, and says whether that worked. */
async function answers(kind: SqlKind, url: string, sql = 'select 1'): Promise<boolean> {
  const log = { warn() {} }
  const db = knex({ client: KINDS[kind].client, connection: url, acquireConnectionTimeout: 10_000, log })
  try {
    await db.raw(sql)
    return true
  } catch {
    return false
  } finally {
    await db.destroy()
  }
}

/** Whether tests can start servers of their own. If not, says what is skipped; in CI it throws. */
export function canStartSql(kind: SqlKind, what: string): boolean {
  return KINDS[kind].binary !== undefined || missing(what, KINDS[kind].install)
}

/** Neither server runs as root. */
function unprivileged(): { uid?: number; gid?: number } {
  const id = (flag: string) => Number(spawnSync('id', [flag, 'nobody'], { encoding: 'utf8' }).stdout)
  return isRoot ? { uid: id('-u'), gid: id('-g') } : {}
}

/** A database process that the test owns, and may kill and launch again. */
export class SqlServer {
  private process: ChildProcess | undefined
  private readonly folder = mkdtempSync(join(tmpdir(), 'togglery-sql-'))
  private readonly data = join(this.folder, 'data')
  private readonly options = { cwd: this.folder, ...unprivileged() }
  private readonly killAtExit = () => this.process?.kill(KINDS[this.kind].crash)
  port = 0

  private constructor(private readonly kind: SqlKind) {}

  static async start(kind: SqlKind): Promise<SqlServer> {
    const server = new SqlServer(kind)
    const { folder, data, options } = server
    process.on('exit', server.killAtExit)
    try {
      if (isRoot) chownSync(folder, options.uid!, options.gid!)
      const [command, ...flags] = KINDS[kind].setUp(KINDS[kind].binary!, data)
      await run(command, flags, options)
      const launchOnFreePort = async () => {
        server.port = await freePort()
        await server.launch()
      }
      // Another process may take the port before the server binds it.
      await launchOnFreePort().catch(launchOnFreePort)
      return server
    } catch (error) {
      await server.stop()
      throw error
    }
  }

  get url(): string {
    return KINDS[this.kind].url(this.port)
  }

  /** Starts it again after `kill`, on the same port and files. */
  async launch(): Promise<void> {
    const { kind } = this
    const { binary, flags, title } = KINDS[kind]
    const child = (this.process = spawn(binary!, flags(this.data, this.port), this.options))
    let log = ''
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (log += data))
    const isUp = () =>
      kind === 'mysql'
        ? answers(kind, new URL('/mysql', this.url).href, 'create database if not exists test')
        : answers(kind, this.url)
    // Its own word first, so that we never talk to a stranger who took the port.
    for (
      const deadline = Date.now() + 60_000;
      !(/ready (for|to accept) connections/.test(log) && (await isUp()));
    ) {
      if (child.exitCode !== null || Date.now() > deadline) {
        await this.kill()
        throw new Error(`${title} did not start:\n${log}`)
      }
      await sleep(50)
    }
  }

  /** As a crash does: without a checkpoint. */
  async kill(): Promise<void> {
    const child = this.process
    if (!child || child.exitCode !== null || child.signalCode !== null) return
    child.kill(KINDS[this.kind].crash)
    await once(child, 'exit')
  }

  async stop(): Promise<void> {
    await this.kill()
    process.off('exit', this.killAtExit)
    rmSync(this.folder, { recursive: true, force: true })
  }
}

/** The path of a database's own program, such as `pg_dump`. Undefined, after saying so, where there is none. */
export function sqlProgram(kind: SqlKind, ...names: string[]): string | undefined {
  const path = which(...names)
  if (!path) missing(`the tests with ${names[0]}`, KINDS[kind].install)
  return path
}

export const canStartPgBouncer = (): boolean =>
  which('pgbouncer') !== undefined ||
  missing('the tests behind PgBouncer', 'Install it (apt-get install pgbouncer, or brew install pgbouncer)')

/** A PgBouncer of the test's own, in front of that server. */
export async function startPgBouncer(server: string, mode: 'transaction' | 'session') {
  const url = new URL(server)
  const folder = mkdtempSync(join(tmpdir(), 'togglery-pgbouncer-'))
  const options = { cwd: folder, ...unprivileged() }
  if (isRoot) chownSync(folder, options.uid!, options.gid!)
  const password = url.password && `password=${decodeURIComponent(url.password)}`
  const target = `host=${url.hostname} port=${url.port} user=${url.username} ${password}`
  url.host = `127.0.0.1:${await freePort()}`
  const settings = [
    ...[
      '[databases]',
      `* = ${target}`,
      '[pgbouncer]',
      'listen_addr = 127.0.0.1',
      `listen_port = ${url.port}`,
    ],
    ...['unix_socket_dir =', 'auth_type = any', `pool_mode = ${mode}`],
  ]
  writeFileSync(join(folder, 'pgbouncer.ini'), `${settings.join('\n')}\n`)
  const child = spawn(which('pgbouncer')!, ['pgbouncer.ini'], options)
  const exited = once(child, 'exit')
  const kill = () => void child.kill('SIGKILL')
  process.on('exit', kill)
  const stop = async () => {
    process.off('exit', kill)
    kill()
    await exited
    rmSync(folder, { recursive: true, force: true })
  }
  let log = ''
  child.stderr.on('data', (data) => (log += data))
  for (const deadline = Date.now() + 30_000; !log.includes('process up'); await sleep(20)) {
    if (child.exitCode === null && Date.now() < deadline) continue
    await stop()
    throw new Error(`PgBouncer did not start:\n${log}`)
  }
  return { url: url.href, stop }
}

/**
 * A server to share, on which a test touches only tables of its own: `TEST_POSTGRES_URL` or `TEST_MYSQL_URL`,
 * else the one on the usual port, else a new one. Undefined, after saying so, where there is none; in CI that
 * throws. The URL always names its port.
 */
export async function findSql(kind: SqlKind): Promise<{ url: string; stop(): Promise<void> } | undefined> {
  const { variable, usual, port, binary, title, install } = KINDS[kind]
  const given = process.env[variable]
  for (const candidate of given ? [given] : usual) {
    if (!(await answers(kind, candidate))) continue
    const url = new URL(candidate)
    url.port ||= port
    return { url: url.href, async stop() {} }
  }
  if (given) throw new Error(`The server at ${variable} does not answer.`)
  if (binary) return SqlServer.start(kind)
  missing(`the tests on ${title}`, `${install}, or set ${variable}`)
  return undefined
}
