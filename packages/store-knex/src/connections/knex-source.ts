import { ConfigurationError } from '@togglery/core'
import type { Knex } from 'knex'
import { MysqlPoolSource, mysqlPoolOf } from './mysql-pool.js'
import { isPgPool, pgAnswer, PgPoolSource } from './pg-pool.js'
import { hangUp } from './socket.js'
import { placeOf, Source, type Connection, type Engine, type Started, type Wanted } from './source.js'

const ENGINES = new Map<string, Engine>([
  ['postgresql', 'PostgreSQL'],
  ['mysql', 'MySQL'],
  ['sqlite3', 'SQLite'],
])
const METHODS = { rows: 'select', count: 'del', nothing: 'raw' }

interface Driver {
  Client?: new (settings: object) => object
  createConnection?(settings: object): object
}

/** Knex's pool, tarn. */
interface Tarn {
  destroyed?: boolean
  pendingAcquires?: unknown[]
  creator?(done: (error: Error | null, raw: object) => void): Promise<object> | undefined
}

/** What each of knex's clients has, though its types do not say so. */
interface Client {
  dialect: string
  driverName: string
  driver?: Driver
  version?: string
  config: { pool?: object; connectionPool?: object }
  connectionSettings?: { filename?: string }
  pool?: Tarn
  /** Set by `libsqlClient`. */
  waitsWithoutBlocking?: boolean
  acquireConnection(): Promise<object>
  releaseConnection(raw: object): Promise<unknown>
  destroyRawConnection(raw: object): Promise<unknown>
  getPoolSettings(pool?: object): { create(): Promise<object> }
  query(raw: object, query: object): Promise<{ response: unknown }>
  processResponse(response: unknown): unknown
}

interface SqliteConnection {
  exec(sql: string, done?: (error: Error | null) => void): unknown
}

/** Knex puts the statement, with all its values, before the driver's message. Neither belongs in a log. */
function withoutStatement(error: unknown): never {
  const end = error instanceof Error ? error.message.lastIndexOf(' - ') : -1
  if (error instanceof Error && end >= 0) error.message = error.message.slice(end + 3)
  throw error
}

/** The client with other members. Knex would print a stack for each poll of an outage, so it gets no logger. */
const quietly = (client: Client, members: object = {}) =>
  Object.create(client, Object.getOwnPropertyDescriptors({ logger: { warn() {} }, ...members })) as Client

/** The driver, telling of each connection that it makes. */
function watched(driver: Driver, started: Started): Driver {
  const tell = (raw: object) => (started(raw), raw)
  const members = {
    Client: function (settings: object) {
      return tell(new (driver.Client as NonNullable<Driver['Client']>)(settings))
    },
    createConnection: (settings: object) => tell(driver.createConnection?.(settings) as object),
  }
  return Object.create(driver, Object.getOwnPropertyDescriptors(members)) as Driver
}

/**
 * Statements go to knex's client as plain SQL, past the query builder, so the application's `wrapIdentifier` and
 * `postProcessResponse` do not apply.
 */
export class KnexSource extends Source {
  readonly engine: Engine
  override readonly inTransaction: boolean
  override readonly writesBeside: boolean
  readonly #client: Client
  readonly #hadPool: boolean
  /** The driver's pool that knex was given as `connectionPool`. */
  readonly #native: Source | undefined

  constructor(knex: Knex) {
    super()
    const client = (knex as Partial<Knex> | undefined)?.client as Client | undefined
    if (typeof client?.acquireConnection !== 'function') {
      throw new ConfigurationError(
        'INVALID_CONFIGURATION',
        'The SQL store needs a knex instance as "knex": the result of knex({ client, connection }).',
      )
    }
    const engine = ENGINES.get(client.dialect)
    if (!engine) {
      throw new ConfigurationError(
        'INVALID_CONFIGURATION',
        `The SQL store works on PostgreSQL, MySQL, MariaDB and SQLite, not on ${client.dialect}.`,
      )
    }
    this.engine = engine
    this.#client = client
    this.#hadPool = client.pool !== undefined
    this.inTransaction = knex.isTransaction === true
    // Other SQLite clients wait for a lock by blocking the event loop, which our transaction needs in order to end.
    this.writesBeside = engine !== 'SQLite' || client.waitsWithoutBlocking === true
    const { connectionPool } = client.config
    const mysqlPool = mysqlPoolOf(connectionPool)
    this.#native = isPgPool(connectionPool)
      ? new PgPoolSource(connectionPool)
      : mysqlPool && new MysqlPoolSource(mysqlPool)
    if (!this.inTransaction && this.#hadPool) this.open = this.#opener()
  }

  override borrow?: Source['borrow'] = async (urgent) => {
    const client = this.#client
    const queue = client.pool?.pendingAcquires
    const before = queue?.length ?? 0
    const acquiring = quietly(client).acquireConnection()
    if (urgent && queue?.length === before + 1) queue.unshift(queue.pop())
    const raw = await acquiring
    return this.#connectionOf(raw, async () => {
      // After `knex.destroy()` there may be no pool to take it.
      if (client.pool || this.inTransaction) await client.releaseConnection(raw)
    })
  }

  place(): string {
    return this.#native?.place() ?? placeOf(this.#client.connectionSettings)
  }

  // A pool that is being destroyed never answers, and its timer would keep the process alive for a minute.
  ended(): string | undefined {
    const { pool } = this.#client
    if (pool?.destroyed || (!pool && this.#hadPool)) return 'The knex instance has been destroyed.'
    return this.#native?.ended()
  }

  #opener(): Source['open'] {
    const client = this.#client
    const { driver = {}, config, pool } = client
    const own = (raw: object) =>
      this.#connectionOf(raw, () => hangUp(raw, () => client.destroyRawConnection(raw)))
    const native = this.#native?.open
    if (native) return (started) => native(started).then(({ raw, end }) => this.#connectionOf(raw, end))
    if (config.connectionPool) {
      if (!pool?.creator || this.engine === 'SQLite') return undefined
      // It answers by a promise or by the callback.
      const create = () =>
        new Promise<object>((resolve, reject) => {
          const made = pool.creator?.((error, raw) => (error ? reject(error) : resolve(raw)))
          Promise.resolve(made).then((raw) => raw && resolve(raw), reject)
        })
      return () => create().then(own)
    }
    const known =
      this.engine === 'SQLite'
        ? !/^$|:memory:|mode=memory/.test(client.connectionSettings?.filename ?? '')
        : /^(pg|mysql2?)$/.test(client.driverName) && (driver.Client ?? driver.createConnection) !== undefined
    if (!known) return undefined
    return async (started) => {
      const members = this.engine === 'SQLite' ? {} : { driver: watched(driver, started) }
      // The pool's own recipe, so that a `connection` function, `searchPath` and `afterCreate` all apply.
      const maker = quietly(client, { ...members, checkVersion: async () => client.version })
      return own(await maker.getPoolSettings(config.pool).create())
    }
  }

  #connectionOf(raw: object, end: Connection['end']): Connection {
    return { raw, end, query: (wanted, sql, bindings) => this.#query(raw, wanted, sql, bindings) }
  }

  async #query(raw: object, wanted: Wanted, sql: string, bindings: readonly unknown[]): Promise<unknown> {
    const client = this.#client
    if (this.engine === 'SQLite' && wanted === 'nothing') {
      // Not prepared: libsql leaves a prepared statement running after it met a lock, which spoils the connection.
      const connection = raw as SqliteConnection
      if (client.driverName !== 'sqlite3') return connection.exec(sql)
      return new Promise<void>((done, fail) =>
        connection.exec(sql, (error) => (error ? fail(error) : done())),
      )
    }
    const sent = await client.query(raw, { method: METHODS[wanted], sql, bindings }).catch(withoutStatement)
    return this.engine === 'PostgreSQL' ? pgAnswer(wanted, sent.response) : client.processResponse(sent)
  }
}
