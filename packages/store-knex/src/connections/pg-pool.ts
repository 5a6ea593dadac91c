import { promisify } from 'node:util'
import { hangUp, isBroken } from './socket.js'
import { placeOf, Source, type Connection, type Started, type Wanted } from './source.js'

interface PgResult {
  rows: unknown[]
  rowCount: number | null
}

interface PgClient {
  connect(): Promise<unknown>
  query(query: { text: string; values: readonly unknown[] }): Promise<PgResult | PgResult[]>
  end(): Promise<void>
  release(destroy: boolean): void
  on(event: 'error', listener: (error: Error) => void): unknown
  off(event: 'error', listener: () => void): unknown
}

/** What we use of pg's `Pool`. */
export interface PgPool {
  Client: new (options: object) => PgClient
  options: {
    onConnect?(client: PgClient): unknown
    verify?(client: PgClient, done: (error: unknown) => void): void
  }
  ending?: boolean
  connect(): Promise<PgClient>
  emit(event: 'connect', client: PgClient): unknown
}

export function isPgPool(value: unknown): value is PgPool {
  const pool = value as Partial<PgPool> | undefined
  return typeof pool?.Client === 'function' && typeof pool.connect === 'function' && 'options' in pool
}

/** A text of several statements has a result for each. The last is the answer. */
export function pgAnswer(wanted: Wanted, results: unknown): unknown {
  const { rows, rowCount } = [results].flat().at(-1) as PgResult
  return wanted === 'rows' ? rows : (rowCount ?? 0)
}

function connectionOf(client: PgClient, end: Connection['end']): Connection {
  return {
    raw: client,
    async query(wanted, sql, values) {
      let count = 0
      const text = sql.replaceAll('?', () => `$${++count}`)
      return pgAnswer(wanted, await client.query({ text, values }))
    },
    end,
  }
}

export class PgPoolSource extends Source {
  readonly engine = 'PostgreSQL'

  constructor(private readonly pool: PgPool) {
    super()
  }

  override borrow?: Source['borrow'] = async () => {
    const client = await this.pool.connect()
    let failed = false
    const onError = () => void (failed = true)
    client.on('error', onError)
    return connectionOf(client, async () => {
      client.release(failed || isBroken(client))
      client.off('error', onError)
    })
  }

  override open = async (started: Started): Promise<Connection> => {
    const { pool } = this
    const client = new pool.Client(pool.options)
    started(client)
    await client.connect()
    // The three places in which an application sets up a session, with its search path for one.
    await pool.options.onConnect?.(client)
    pool.emit('connect', client)
    if (pool.options.verify) await promisify(pool.options.verify)(client)
    return connectionOf(client, () => hangUp(client, () => client.end()))
  }

  place(): string {
    return placeOf(this.pool.options)
  }

  ended(): string | undefined {
    return this.pool.ending ? 'The pool has been ended.' : undefined
  }
}
