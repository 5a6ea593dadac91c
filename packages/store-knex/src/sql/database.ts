import { setTimeout as sleep } from 'node:timers/promises'
import { StoreError, ToggleError } from '@togglery/core'
import { asStoreError } from '@togglery/core/store'
import type { Knex } from 'knex'
import { Connections, type Lane, type Lease } from '../connections/connections.js'
import { KnexSource } from '../connections/knex-source.js'
import { isBroken } from '../connections/socket.js'
import { Source } from '../connections/source.js'
import { Silence } from '../connections/waiting.js'
import { Breather } from './breather.js'
import type { Dialect, Failure, Mode, Row, Value } from './dialect.js'
import { mysql } from './mysql.js'
import { postgres } from './postgres.js'
import { Session, type Reader } from './session.js'
import { sqlite } from './sqlite.js'
import { behindSavepoint, transact, UnconfirmedCommit, type Work } from './transactions.js'

const DIALECTS = { PostgreSQL: postgres, MySQL: mysql, SQLite: sqlite }

/** How long to keep trying after a deadlock, or while SQLite is locked. */
const RETRY_MS = 30_000
/** The limits on a statement and on a poll while no API is attached. */
const STATEMENT_MS = 60_000
const POLL_MS = 15_000
/** We give up a little before the API does, so that its error can name the cause. */
const SHARE_OF_TIMEOUT = 0.9

export interface Call {
  /** Default: `other`. */
  lane?: Lane
  signal?: AbortSignal
  /** Called after each statement. */
  progress?(): void
  /** Its statements may take longer than an API would wait. */
  patient?: boolean
  /** It makes or inspects the tables, so the hooks do not apply. */
  setUp?: boolean
  fresh?: boolean
  background?: boolean
}

interface Hooks {
  /** Runs before each call. */
  prepare?(): Promise<void> | undefined
  /** Throws the reason why a table or a column is not there, if it can find one. */
  explainMissing?(): Promise<unknown>
}

export const lockedError = (what: string, cause: unknown): StoreError =>
  new StoreError(
    'STORE_UNAVAILABLE',
    `Nothing was written: the lock on ${what} was not to be had in time. Another transaction holds it, such as ` +
      'a large import, a restore, or a migration that has stored features and is still running. ' +
      'End that transaction, and write again.',
    { cause },
  )

/** Statements and transactions, with time limits, retries and coded errors. */
export class Database {
  readonly dialect: Dialect
  readonly connections: Connections
  /** We were given a transaction, as in a knex migration, and work inside it. */
  readonly nested: boolean
  readonly #breather = new Breather()
  #latest = ''

  constructor(
    from: Knex | Source,
    ownConnections: boolean,
    private readonly hooks: Hooks = {},
  ) {
    const source = from instanceof Source ? from : new KnexSource(from)
    this.dialect = DIALECTS[source.engine]
    this.connections = new Connections(source, ownConnections)
    this.nested = source.inTransaction
  }

  /** Single queries, each on whichever connection the lane gets. */
  reader(lane: Lane): Reader {
    const query = (mode: Mode) => (sql: string, bindings?: readonly Value[]) =>
      this.#perform((session) => session.select(sql, bindings), mode, { lane })
    return {
      dialect: this.dialect,
      latest: this.#latest,
      readsAhead: !this.nested && this.dialect !== sqlite,
      select: query('read'),
      selectPage: (sql, bindings) => {
        const whole = this.nested
          ? undefined
          : this.dialect.limitedPage?.(sql, bindings, this.#limit({ lane }))
        return whole === undefined ? query('page')(sql, bindings) : query('glance')(whole)
      },
    }
  }

  select(sql: string, bindings?: readonly Value[]): Promise<Row[]> {
    return this.reader('other').select(sql, bindings)
  }

  read<T>(work: Work<T>, call: Call = {}): Promise<T> {
    return this.#perform(work, 'read', call)
  }

  /** One transaction; `work` may run again. Rejects with a `ToggleError` unless COMMIT was sent. */
  write<T>(work: Work<T>, call: Call = {}): Promise<T> {
    return this.#perform(work, 'write', call)
  }

  /**
   * One small query without values. If it is slow, its connection may have gone silent, and all the idle ones with
   * it: so it is sent again on a new one, and the first answer counts.
   */
  async glance(sql: string, call: Call = {}): Promise<Row[]> {
    const ms = this.#limit({ lane: 'poll' })
    const text = this.nested ? sql : (this.dialect.limited?.(sql, ms) ?? sql)
    const ask = (more: Call) =>
      this.#perform((session) => session.select(text), 'glance', { ...call, ...more })
    if (!call.setUp) await this.hooks.prepare?.()
    if (!this.connections.owns) return ask({})
    const settled = new AbortController()
    const { signal } = settled
    const second = sleep(ms / 3, undefined, { signal, ref: false })
      .then(() => ask({ signal, lane: 'second', fresh: true, background: true }))
      .catch(() => new Promise<never>(() => {}))
    return Promise.race([ask({ signal }), second]).finally(() => settled.abort())
  }

  /**
   * To call once the head is locked. An application's transaction on MySQL goes on showing the snapshot of its first
   * read, on which no write could build. Locking reads see past it, and now hold up no one who does not wait already.
   */
  readLatest(): void {
    if (this.nested && this.dialect === mysql) this.#latest = ' lock in share mode'
  }

  /** What the driver's error behind one of ours means. */
  failureOf(error: unknown): Failure {
    const cause = error instanceof StoreError ? error.cause : undefined
    return cause instanceof Error ? this.dialect.classify(cause) : 'other'
  }

  /** Which database this is, without user or password. */
  describe(): string {
    return `${this.dialect.name} ${this.connections.source.place()}`.trim()
  }

  #limit({ lane, patient }: Call): number {
    const { timeout } = this.connections
    if (timeout === undefined) return lane === 'poll' ? POLL_MS : STATEMENT_MS
    return patient ? Math.max(timeout, STATEMENT_MS) : timeout * SHARE_OF_TIMEOUT
  }

  async #perform<T>(work: Work<T>, mode: Mode, call: Call): Promise<T> {
    if (!call.setUp) await this.hooks.prepare?.()
    if (this.dialect === sqlite) await this.#breather.breathe()
    const ms = this.#limit(call)
    const deadline = performance.now() + (mode === 'write' ? RETRY_MS : Math.min(ms, RETRY_MS))
    const { lane = 'other', signal, background } = call
    for (let attempt = 0, { fresh } = call; ; attempt++) {
      let used: Lease | undefined
      try {
        const request = { lane, writes: mode === 'write', ms, signal, fresh, background }
        return await this.connections.use(request, (lease) =>
          this.#attempt((used = lease), work, mode, ms, call),
        )
      } catch (error) {
        if (error instanceof UnconfirmedCommit || error instanceof ToggleError) throw error
        // The server closed it while it was idle, as at a restart, or while this process was frozen.
        fresh =
          used?.reused && isBroken(used.connection.raw) && !used.signal.aborted && !(error instanceof Silence)
        if (!fresh) await this.#throwUnlessPassing(error, mode, call, performance.now() > deadline)
      }
      await sleep(Math.random() * Math.min(2 ** attempt, 25))
    }
  }

  async #throwUnlessPassing(error: unknown, mode: Mode, call: Call, late: boolean): Promise<void> {
    const failure = error instanceof Error ? this.dialect.classify(error) : 'other'
    if (failure === 'missing' && !call.setUp) await this.hooks.explainMissing?.()
    if (failure === 'retry' && !this.nested && !late) return
    if (failure === 'retry' && this.dialect === sqlite && mode === 'write')
      throw lockedError(this.describe(), error)
    const readOnly = failure === 'read-only' || (failure === 'denied' && mode === 'write')
    // After a failover, a new connection may reach the new primary.
    if (failure === 'read-only' || error instanceof Silence) await this.connections.closeIdle()
    if (!readOnly) throw asStoreError(error)
    throw new StoreError(
      'STORE_READ_ONLY',
      `The connection to ${this.describe()} may only read (${(error as Error).message}). ` +
        'To write, connect to the primary, as a user who may change the tables.',
      { cause: error },
    )
  }

  #attempt<T>(lease: Lease, work: Work<T>, mode: Mode, ms: number, call: Call): Promise<T> {
    const session = new Session(lease, this.dialect, {
      ms,
      latest: this.#latest,
      lent: this.nested,
      background: call.background,
      progress: call.progress,
      abandoned: (sql) => call.lane === 'upkeep' || this.#stop(lease.connection.raw, sql),
    })
    if (this.nested) return behindSavepoint(session, work, mode)
    return transact(session, work, { mode, ms, signal: lease.signal })
  }

  /** A server that waits for a lock does not notice that its client has gone. */
  #stop(raw: object, sql: string): void {
    const { stop } = this.dialect
    if (!stop) return
    const call: Call = { lane: 'upkeep', setUp: true, background: true }
    // If this fails too, the server is out of reach, and no new statement piles up there either.
    this.read((session) => stop(session, raw, sql), call).catch(() => {})
  }
}
