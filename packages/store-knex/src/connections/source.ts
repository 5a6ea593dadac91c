export type Engine = 'PostgreSQL' | 'MySQL' | 'SQLite'

/** What a statement resolves to: its rows, the number of rows that it changed, or nothing of use. */
export type Wanted = 'rows' | 'count' | 'nothing'

export interface Connection {
  /** The driver's own object. */
  readonly raw: object
  /** Values stand in `sql` as `?`. */
  query(wanted: Wanted, sql: string, bindings: readonly unknown[]): Promise<unknown>
  /** Gives a borrowed connection back, and closes one of our own. Never rejects. */
  end(): Promise<void>
}

/** Told of a driver's connection as soon as it exists, so that one which never connects can be cut. */
export type Started = (raw: object) => void

/** The application's way to its database: a knex instance, a driver's pool, or a URL. */
export abstract class Source {
  abstract readonly engine: Engine
  /** It is a transaction of the application's, as in a knex migration. */
  readonly inTransaction: boolean = false
  /** Takes a connection of the application's pool; if `urgent`, ahead of the queue where the pool allows it. */
  borrow?: (urgent: boolean) => Promise<Connection>
  /** Makes a connection as the pool would, but outside it. Missing where we cannot know how. */
  open?: (started: Started) => Promise<Connection>
  /** Whether a connection of our own may write. */
  readonly writesBeside: boolean = true

  /** Host and database, or the file. Never the user or password. */
  abstract place(): string
  /** What the application has shut down, as a sentence; undefined while it has not. */
  abstract ended(): string | undefined
}

/** `Source.place`, from a driver's settings. */
export function placeOf(settings: object | undefined): string {
  const { filename, host, port, database, connectionString, uri } = (settings ?? {}) as Record<
    string,
    unknown
  >
  const text = connectionString ?? uri
  const url = typeof text === 'string' ? URL.parse(text) : null
  const server = [host, port].filter(Boolean).join(':')
  return String(filename ?? (url ? url.host + url.pathname : [server, database].filter(Boolean).join('/')))
}
