import { setTimeout as sleep } from 'node:timers/promises'
import { ConfigurationError, StoreError, ToggleError } from '@togglery/core'
import { asStoreError } from '@togglery/core/store'
import type { Knex } from 'knex'
import { Breather } from './breather.js'
import type { Dialect, Mode, Row, Value } from './dialect.js'
import { mysql } from './mysql.js'
import { postgres } from './postgres.js'
import { Session, type Reader, type SessionLimits } from './session.js'
import { sqlite } from './sqlite.js'

const DIALECTS = new Map([
  ['postgresql', postgres],
  ['mysql', mysql],
  ['sqlite3', sqlite],
])

/** How long to keep trying after a deadlock, or while SQLite is locked. */
const RETRY_MS = 30_000

/** COMMIT was sent and not confirmed. Deliberately no `ToggleError`: to core, those mean "nothing written". */
class UnconfirmedCommit extends Error {}

type Work<T> = (session: Session) => Promise<T>

interface Options extends SessionLimits {
  /** False for the queries that look for the explanation. */
  explain?: boolean
}

function dialectOf(knex: Knex): Dialect {
  const client = (knex as Partial<Knex> | undefined)?.client as Knex.Client | undefined
  if (typeof client?.acquireConnection !== 'function') {
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      'The SQL store needs a knex instance as "knex": the result of knex({ client, connection }).',
    )
  }
  const dialect = DIALECTS.get(client.dialect)
  if (dialect) return dialect
  throw new ConfigurationError(
    'INVALID_CONFIGURATION',
    `The SQL store works on PostgreSQL, MySQL, MariaDB and SQLite, not on ${client.dialect}.`,
  )
}

/** The application's pool, with transactions, time limits, retries and coded errors. */
export class Database implements Reader {
  readonly dialect: Dialect
  readonly client: Knex.Client
  /** We were given a transaction, as in a knex migration, and work inside it. */
  readonly nested: boolean
  readonly #breather = new Breather()
  readonly #hadPool: boolean
  #turn: Promise<unknown> = Promise.resolve()

  constructor(
    knex: Knex,
    /** Throws the reason why a table or a column is not there, if it can find one. */
    private readonly explainMissing?: () => Promise<unknown>,
  ) {
    this.dialect = dialectOf(knex)
    this.client = knex.client as Knex.Client
    this.#hadPool = this.client.pool !== undefined
    this.nested = knex.isTransaction === true
  }

  select(sql: string, bindings?: readonly Value[]): Promise<Row[]> {
    return this.read((session) => session.select(sql, bindings))
  }

  selectPage(sql: string, bindings: readonly Value[]): Promise<Row[]> {
    return this.#perform((session) => session.select(sql, bindings), 'page', {})
  }

  read<T>(work: Work<T>, limits: Options = {}): Promise<T> {
    return this.#perform(work, 'read', limits)
  }

  /** One transaction; `work` may run again. Rejects with a `ToggleError` unless COMMIT was sent. */
  write<T>(work: Work<T>, limits: SessionLimits = {}): Promise<T> {
    return this.#perform(work, 'write', limits)
  }

  /** Which database this is, without user or password. */
  describe(): string {
    const settings = this.client.connectionSettings as Record<string, unknown> | undefined
    const { filename, host, port, database, connectionString } = settings ?? {}
    const url = typeof connectionString === 'string' ? URL.parse(connectionString) : null
    const server = [host, port].filter(Boolean).join(':')
    const place = filename ?? (url ? url.host + url.pathname : [server, database].filter(Boolean).join('/'))
    return `${this.dialect.name} ${String(place)}`.trim()
  }

  async #perform<T>(work: Work<T>, mode: Mode, limits: Options): Promise<T> {
    if (this.dialect === sqlite) await this.#breather.breathe()
    const deadline = performance.now() + RETRY_MS
    for (let attempt = 0; ; attempt++) {
      try {
        return await (this.nested ? this.#inTurn(work, mode, limits) : this.#attempt(work, mode, limits))
      } catch (error) {
        if (error instanceof UnconfirmedCommit || error instanceof ToggleError) throw error
        const failure = error instanceof Error ? this.dialect.classify(error) : 'other'
        if (failure === 'missing' && limits.explain !== false) await this.explainMissing?.()
        if (failure !== 'retry' || this.nested || performance.now() > deadline) throw asStoreError(error)
      }
      await sleep(Math.random() * Math.min(2 ** attempt, 25))
    }
  }

  async #attempt<T>(work: Work<T>, mode: Mode, limits: SessionLimits): Promise<T> {
    const { signal } = limits
    const { session, release } = await this.#borrow(limits)
    const giveUp = () => session.sever(new Error('the write ran out of time'))
    const discard = (error: Error) => session.sever(error)
    let open = false
    try {
      signal?.throwIfAborted()
      signal?.addEventListener('abort', giveUp)
      open = await this.dialect.begin(session, mode).catch((error: Error) => {
        discard(error)
        throw error
      })
      const result = await work(session)
      if (signal?.aborted)
        throw new StoreError('STORE_UNAVAILABLE', 'The write ran out of time, and was not stored.')
      if (open) {
        await session.command('commit').catch((cause: Error) => {
          throw mode === 'write' ? new UnconfirmedCommit(cause.message, { cause }) : cause
        })
      }
      return result
    } catch (error) {
      if (open) await session.command('rollback').catch(discard)
      throw error
    } finally {
      if (open) await this.dialect.reset?.(session).catch(discard)
      signal?.removeEventListener('abort', giveUp)
      await release()
    }
  }

  /** A transaction has one connection, so its users take turns, each write behind a savepoint. */
  #inTurn<T>(work: Work<T>, mode: Mode, limits: SessionLimits): Promise<T> {
    const result = this.#turn.then(async () => {
      const { session } = await this.#borrow(limits)
      // On MySQL, a statement that fails spoils nothing, and one that creates a table ends all savepoints.
      if (mode !== 'write' && this.dialect !== postgres) return work(session)
      // Begins a new transaction only where MySQL has ended the application's, by creating a table.
      const ended = this.dialect === mysql && !(await savepointHolds(session))
      await session.command(ended ? 'begin' : 'savepoint togglery')
      try {
        const value = await work(session)
        await session.command(ended ? 'commit' : 'release savepoint togglery')
        return value
      } catch (error) {
        await session.command(ended ? 'rollback' : 'rollback to savepoint togglery')
        throw error
      }
    })
    this.#turn = result.catch(() => {})
    return result
  }

  async #borrow(limits: SessionLimits): Promise<{ session: Session; release(): Promise<void> }> {
    const { client } = this
    // A pool that is being destroyed never answers, and its timer would keep the process alive for a minute.
    const pool = client.pool as { destroyed?: boolean } | undefined
    if (pool?.destroyed || (!pool && this.#hadPool)) {
      throw new StoreError(
        'STORE_UNAVAILABLE',
        'The knex instance has been destroyed. Close the toggle API first.',
      )
    }
    // Knex would print a stack for each poll of an outage. Core reports the error, without flooding.
    const quiet = Object.create(client, { logger: { value: { warn() {} } } }) as Knex.Client
    const connection = (await quiet.acquireConnection()) as object
    return {
      session: new Session(client, connection, this.dialect, limits, this.nested),
      release: async () => void (await client.releaseConnection(connection)),
    }
  }
}

/** Outside a transaction, MySQL accepts a savepoint and forgets it at once. */
async function savepointHolds(session: Session): Promise<boolean> {
  await session.command('savepoint togglery')
  return session.command('release savepoint togglery').then(
    () => true,
    () => false,
  )
}
