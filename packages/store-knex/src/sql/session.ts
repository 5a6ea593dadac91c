import type { Lease } from '../connections/connections.js'
import { sever } from '../connections/socket.js'
import type { Wanted } from '../connections/source.js'
import { Silence } from '../connections/waiting.js'
import { Breather } from './breather.js'
import type { Dialect, Row, Statements, Value } from './dialect.js'

/** Something that answers queries: the pool, or one connection inside a transaction. */
export interface Reader {
  readonly dialect: Dialect
  /** What ends a `select`, so that it sees the latest commit and not an older snapshot. Mostly empty. */
  readonly latest: string
  /** Whether a query may run while its caller does other things. */
  readonly readsAhead?: boolean
  select(sql: string, bindings?: readonly Value[]): Promise<Row[]>
  /** `select`, for the later pages of a scan. */
  selectPage?(sql: string, bindings: readonly Value[]): Promise<Row[]>
}

export interface SessionOptions {
  /** How long one statement may go unanswered before its connection is given up. */
  ms: number
  latest: string
  /** The connection is inside the application's own transaction, and not ours to close. */
  lent: boolean
  background?: boolean
  /** Called after each statement. */
  progress?(): void
  /** Called when the connection is given up while the server may still be working on a statement. */
  abandoned(sql: string): void
}

/** One connection, for the time of one call. */
export class Session implements Reader, Statements {
  readonly latest: string
  #severed: Error | undefined
  #running: { sql: string; reject(reason: Error): void } | undefined
  readonly #breather = new Breather()

  constructor(
    private readonly lease: Lease,
    readonly dialect: Dialect,
    private readonly options: SessionOptions,
  ) {
    this.latest = options.latest
  }

  async select(sql: string, bindings: readonly Value[] = []): Promise<Row[]> {
    const rows = (await this.#send('rows', sql, bindings)) as Row[]
    if (this.dialect.decode) for (const row of rows) this.dialect.decode(row)
    return rows
  }

  /** Resolves to the number of rows changed. */
  async run(sql: string, bindings: readonly Value[] = []): Promise<number> {
    if (this.dialect.name === 'SQLite') await this.#breather.breathe()
    this.lease.signal.throwIfAborted()
    return Number(await this.#send('count', this.dialect.change?.(sql) ?? sql, bindings))
  }

  /** For statements without values or results, such as `begin`. */
  async command(sql: string): Promise<void> {
    await this.#send('nothing', sql, [])
  }

  /** Closes the connection, so that the server undoes what is open and its place is free again. */
  sever(reason: Error): void {
    if (this.#severed || this.options.lent || this.dialect.name === 'SQLite') return
    this.#severed = reason
    sever(this.lease.connection.raw, reason.message)
    if (!this.#running) return
    this.options.abandoned(this.#running.sql)
    this.#running.reject(reason)
  }

  #send(wanted: Wanted, sql: string, values: readonly Value[]): Promise<unknown> {
    if (this.#severed) return Promise.reject(this.#severed)
    const { dialect, options } = this
    const timer = setTimeout(() => this.sever(new Silence(options.ms)), options.ms)
    if (options.background) timer.unref()
    const bindings = dialect.encode ? values.map(dialect.encode) : values
    return new Promise((resolve, reject) => {
      this.#running = { sql, reject }
      this.lease.connection.query(wanted, sql, bindings).then((result) => {
        this.#running = undefined
        resolve(result)
        options.progress?.()
      }, reject)
    }).finally(() => {
      this.#running = undefined
      clearTimeout(timer)
    })
  }
}
