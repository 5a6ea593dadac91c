import { mkdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { ConfigurationError } from '@togglery/core'
import createKnex, { type Knex } from 'knex'
import { isBusy } from './sql/sqlite.js'

interface Connection {
  inTransaction: boolean
  exec(sql: string): void
  close(): void
  __knex__disposed?: unknown
}

/** The members of knex's better-sqlite3 client that we build on. */
interface SqliteClient {
  acquireRawConnection(): Promise<Connection>
  _query(connection: Connection, query: { sql: string }): Promise<unknown>
}

/** Knex's pool, tarn. */
interface Pool {
  interval: NodeJS.Timeout | null
  on(event: 'startReaping', listener: () => void): void
}

const BUSY_TIMEOUT_MS = 5000
const WRITES = /^\s*(insert|update|delete|replace|create|alter|drop)\b/i

const require = createRequire(import.meta.url)
const BetterSqlite3 = require('knex/lib/dialects/better-sqlite3/index.js') as new () => SqliteClient

/**
 * Runs `sql` once the file is not locked, then `next` in the same tick. It waits without blocking the event loop,
 * which the lock's holder may need: it can be another connection of this process.
 */
async function whenFree<T>(connection: Connection, sql: string, next: () => T): Promise<T> {
  const deadline = performance.now() + BUSY_TIMEOUT_MS
  for (; ; await sleep(Math.random() * 20)) {
    try {
      connection.exec(`pragma busy_timeout = 0; ${sql}`)
    } catch (error) {
      if (isBusy(error as Error & { code?: string }) && performance.now() < deadline) continue
      throw error
    } finally {
      connection.exec(`pragma busy_timeout = ${BUSY_TIMEOUT_MS}`)
    }
    return next()
  }
}

class LibsqlClient extends BetterSqlite3 {
  /** Tells the store that a second connection to the file may write. */
  readonly waitsWithoutBlocking = true

  _driver(): unknown {
    return require('libsql')
  }

  override async acquireRawConnection(): Promise<Connection> {
    const connection = await super.acquireRawConnection()
    try {
      return await whenFree(connection, 'pragma journal_mode = wal', () => connection)
    } catch (error) {
      // A file that we may only read stays in the mode that it has.
      if (String((error as { code?: unknown }).code).startsWith('SQLITE_READONLY')) return connection
      connection.close()
      throw error
    }
  }

  async destroyRawConnection(connection: Connection): Promise<void> {
    try {
      // libsql closes only when its statements are collected. Until then, the main file would lack the last writes.
      connection.exec('pragma busy_timeout = 0; pragma wal_checkpoint(truncate)')
    } catch {
      // Then the write-ahead log keeps them, for whoever opens the file next.
    }
    connection.close()
  }

  override async _query(connection: Connection, query: { sql: string }): Promise<unknown> {
    const run = () => super._query(connection, query)
    try {
      // A transaction that starts as a reader fails at its first write if another has written meanwhile.
      if (query.sql === 'BEGIN;') return await whenFree(connection, 'begin immediate', () => query)
      if (connection.inTransaction || !WRITES.test(query.sql)) return await run()
      return await whenFree(connection, 'begin immediate; rollback', run)
    } catch (error) {
      // libsql leaves a statement running after it met a lock, and the connection can never commit again.
      if (isBusy(error as Error & { code?: string })) connection.__knex__disposed = 'the database was locked'
      throw error
    }
  }
}

function makeFolderOf(filename: string): void {
  try {
    mkdirSync(dirname(filename), { recursive: true })
  } catch (cause) {
    const message = `The folder for ${filename} cannot be made (${(cause as Error).message}). Choose another path.`
    throw new ConfigurationError('INVALID_CONFIGURATION', message, { cause })
  }
}

/**
 * A knex instance on an SQLite file, or on `:memory:`, through libsql, which installs without a compiler. The file
 * and its folder are created if needed. It uses the write-ahead log, and waits up to five seconds for a lock.
 *
 * @example
 * const knex = libsqlClient('data/toggles.sqlite')
 */
export function libsqlClient(
  filename: string,
  config: Omit<Knex.Config, 'client' | 'connection'> = {},
): Knex {
  if (typeof filename !== 'string' || filename === '' || /^(?!file:\/\/\/)[a-zA-Z]+:\/\//.test(filename)) {
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      'libsqlClient needs the path of a file, a file: URI without a host, or ":memory:".',
    )
  }
  try {
    require.resolve('libsql')
  } catch (cause) {
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      'libsqlClient needs libsql: run "npm install libsql".',
      { cause },
    )
  }
  // A URI with options may ask for a file that must exist, as mode=ro does.
  if (/^file:\/[^?]*$/.test(filename)) makeFolderOf(fileURLToPath(filename))
  else if (filename !== ':memory:' && !filename.startsWith('file:')) makeFolderOf(filename)
  const knex = createKnex({
    useNullAsDefault: true,
    ...config,
    client: LibsqlClient as unknown as typeof Knex.Client,
    connection: { filename },
  })
  // The pool's timer would keep a script alive for ever, and an open file is no reason to.
  const { pool } = knex.client as { pool?: Pool }
  pool?.on('startReaping', () => queueMicrotask(() => pool.interval?.unref()))
  return knex
}
