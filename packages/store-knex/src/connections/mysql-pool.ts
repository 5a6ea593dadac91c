import { hangUp, isBroken } from './socket.js'
import { placeOf, Source, type Connection, type Started } from './source.js'

interface MysqlConnection {
  query(
    options: object,
    values: readonly unknown[],
    done: (error: Error | null, result: unknown) => void,
  ): void
  on(event: 'error', listener: (error: Error) => void): unknown
  release(): void
  destroy(): void
}

/** What we use of the callback pool of mysql2, or of mysql. */
export interface MysqlPool {
  config: { connectionConfig: object }
  _closed?: boolean
  _allConnections?: { get?(index: number): object | undefined; 0?: object }
  getConnection(done: (error: Error | null, connection: MysqlConnection) => void): void
  emit(event: 'connection', connection: MysqlConnection): unknown
  end(done: () => void): void
}

/** The callback pool, which the one of `mysql2/promise` wraps. Undefined for anything else. */
export function mysqlPoolOf(value: unknown): MysqlPool | undefined {
  const pool = ((value as { pool?: unknown } | undefined)?.pool ?? value) as Partial<MysqlPool> | undefined
  return typeof pool?.getConnection === 'function' && pool.config?.connectionConfig
    ? (pool as MysqlPool)
    : undefined
}

const take = (pool: MysqlPool) =>
  new Promise<MysqlConnection>((resolve, reject) =>
    pool.getConnection((error, connection) => (error ? reject(error) : resolve(connection))),
  )

/** With its class, and with a password that is not enumerable. */
const copyOf = (settings: object) =>
  Object.create(
    Object.getPrototypeOf(settings) as object,
    Object.getOwnPropertyDescriptors(settings),
  ) as object

function connectionOf(raw: MysqlConnection, end: Connection['end']): Connection {
  return {
    raw,
    query: (wanted, sql, values) =>
      new Promise((resolve, reject) => {
        // Whatever shape the application has chosen for its own rows.
        raw.query({ sql, rowsAsArray: false, nestTables: false }, values, (error, result) => {
          if (error) reject(error)
          else resolve(wanted === 'count' ? (result as { affectedRows: number }).affectedRows : result)
        })
      }),
    end,
  }
}

export class MysqlPoolSource extends Source {
  readonly engine = 'MySQL'

  constructor(private readonly pool: MysqlPool) {
    super()
  }

  override borrow?: Source['borrow'] = async () => {
    const raw = await take(this.pool)
    return connectionOf(raw, async () => (isBroken(raw) ? raw.destroy() : raw.release()))
  }

  // A pool of one, because a pool does not say how it makes a connection.
  override open = async (started: Started): Promise<Connection> => {
    const { pool } = this
    const connectionConfig = copyOf(pool.config.connectionConfig)
    const Pool = pool.constructor as new (options: { config: object }) => MysqlPool
    const single = new Pool({ config: { ...pool.config, connectionConfig, connectionLimit: 1, maxIdle: 1 } })
    const taking = take(single)
    const connecting = single._allConnections?.get?.(0) ?? single._allConnections?.[0]
    if (connecting) started(connecting)
    const raw = await taking
    // Where an application sets up a session.
    pool.emit('connection', raw)
    return connectionOf(raw, () => hangUp(raw, () => single.end(() => {})))
  }

  place(): string {
    return placeOf(this.pool.config.connectionConfig)
  }

  ended(): string | undefined {
    return this.pool._closed ? 'The pool has been ended.' : undefined
  }
}
