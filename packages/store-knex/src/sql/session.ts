import type { Knex } from 'knex'
import { Breather } from './breather.js'
import type { Dialect, Row, Value } from './dialect.js'

/** Something that answers queries: the pool, or one connection inside a transaction. */
export interface Reader {
  readonly dialect: Dialect
  select(sql: string, bindings?: readonly Value[]): Promise<Row[]>
  /** `select`, for the later pages of a scan. */
  selectPage?(sql: string, bindings: readonly Value[]): Promise<Row[]>
}

export interface SessionLimits {
  /** How long one statement may go unanswered before its connection is given up. */
  seconds?: number
  signal?: AbortSignal
  /** Called after each statement. */
  progress?(): void
}

interface Connection {
  /** Knex's mark for a connection that the pool must not hand out again. */
  __knex__disposed?: unknown
  exec?(sql: string, done?: (error: Error | null) => void): unknown
}

/** Each of knex's clients has this, though its types do not say so. */
interface ResponseReader {
  processResponse(response: unknown): unknown
}

const STATEMENT_SECONDS = 60

/** Knex puts the statement, with all its values, before the driver's message. Neither belongs in a log. */
function withoutStatement(error: unknown): unknown {
  if (!(error instanceof Error)) return error
  const end = error.message.lastIndexOf(' - ')
  if (end >= 0) error.message = error.message.slice(end + 3)
  return error
}

/**
 * One borrowed connection. Statements go to knex's client as plain SQL, past the query builder, so the
 * application's `wrapIdentifier` and `postProcessResponse` do not apply.
 */
export class Session implements Reader {
  #severed: Error | undefined
  #interrupt: ((reason: Error) => void) | undefined
  readonly #breather = new Breather()

  constructor(
    private readonly client: Knex.Client,
    private readonly connection: Connection,
    readonly dialect: Dialect,
    private readonly limits: SessionLimits,
    /** The connection is inside the application's own transaction, and not ours to close. */
    private readonly lent: boolean,
  ) {}

  async select(sql: string, bindings: readonly Value[] = []): Promise<Row[]> {
    const rows = (await this.#send('select', sql, bindings)) as Row[]
    if (this.dialect.decode) for (const row of rows) this.dialect.decode(row)
    return rows
  }

  /** Resolves to the number of rows changed. */
  async run(sql: string, bindings: readonly Value[] = []): Promise<number> {
    if (this.dialect.name === 'SQLite') await this.#breather.breathe()
    this.limits.signal?.throwIfAborted()
    const result = (await this.#send('del', sql, bindings)) as number | { rowCount?: number }
    return typeof result === 'object' ? (result.rowCount ?? 0) : Number(result)
  }

  /** For statements without values or results, such as `begin`. */
  async command(sql: string): Promise<void> {
    const { connection } = this
    if (this.dialect.name !== 'SQLite') await this.#send('raw', sql, [])
    // Not prepared: libsql leaves a prepared statement running after it met a lock, which spoils the connection.
    else if (this.client.driverName !== 'sqlite3') connection.exec?.(sql)
    else
      await new Promise<void>((done, fail) =>
        connection.exec?.(sql, (error) => (error ? fail(error) : done())),
      )
  }

  /** Closes the connection, so that the server undoes what is open and the pool gets its place back. */
  sever(reason: Error): void {
    if (this.#severed || this.lent || !this.dialect.sever) return
    this.#severed = reason
    this.connection.__knex__disposed = reason.message
    this.dialect.sever(this.connection)
    this.#interrupt?.(reason)
  }

  #send(method: string, sql: string, values: readonly Value[]): Promise<unknown> {
    if (this.#severed) return Promise.reject(this.#severed)
    const { client, dialect, limits } = this
    const seconds = limits.seconds ?? STATEMENT_SECONDS
    const timer = setTimeout(
      () => this.sever(new Error(`no answer for ${seconds} seconds`)),
      seconds * 1000,
    ).unref()
    const bindings = dialect.encode ? values.map(dialect.encode) : values
    return new Promise((resolve, reject) => {
      this.#interrupt = reject
      const sent = client.query(this.connection, { method, sql, bindings }) as Promise<unknown>
      sent
        .then((response) => {
          resolve((client as unknown as ResponseReader).processResponse(response))
          limits.progress?.()
        })
        .catch((error: unknown) => reject(withoutStatement(error)))
    }).finally(() => clearTimeout(timer))
  }
}
