import type { Session } from './session.js'

export type Value = string | number | boolean | null
export type Row = Record<string, unknown>

/** `key` is indexed text of up to 255 characters; `token` is short ASCII; `text` has no limit. */
export type ColumnType = 'key' | 'token' | 'text' | 'boolean' | 'integer'

/** What a driver's error means to us. */
export type Failure = 'missing' | 'retry' | 'other'

/** `page` reads on from the middle of an index. */
export type Mode = 'read' | 'page' | 'write'

export interface TableName {
  schema: string | undefined
  name: string
}

/** How long a server lets one of our transactions stay silent before it ends it and frees its locks. */
export const IDLE_SECONDS = 10

/** All that differs between the databases. */
export interface Dialect {
  readonly name: 'PostgreSQL' | 'MySQL' | 'SQLite'
  readonly types: Record<ColumnType, string>
  readonly tableOptions: string
  quote(identifier: string): string
  /** An expression that reads a column of any type as exact text. */
  asText(column: string): string
  byteLength(column: string): string
  /** The condition for rows whose key sorts after these values, in a form that uses the index. */
  after(key: readonly string[], values: readonly Value[]): [sql: string, bindings: Value[]]
  /** `rows` is `table (columns) values (…)`. */
  insertMissing(rows: string): string
  onConflict(key: readonly string[]): string
  /** In an upsert, the value that was offered for a column. */
  offered(column: string): string
  /** A table's columns; none if there is no such table. */
  columnsOf(session: Session, table: TableName): Promise<string[]>
  classify(error: { code?: unknown; message?: unknown }): Failure

  /** Starts work on a connection. Resolves to whether a transaction is open, which it must be for a write. */
  begin(session: Session, mode: Mode): Promise<boolean>
  /** Undoes what `begin` set for a write, before the connection returns to the application. */
  reset?(session: Session): Promise<void>
  encode?(value: Value): Value | Buffer
  decode?(row: Row): void
  /** Closes a connection at once, without a word to a server that may not be listening. */
  sever?(connection: object): void
}

export const doubleQuote = (identifier: string): string => `"${identifier.replaceAll('"', '""')}"`

export const marks = (count: number): string => Array<string>(count).fill('?').join(', ')

/** Where PostgreSQL and SQLite agree. */
export const standardSql = {
  quote: doubleQuote,
  asText: (column) => `cast(${column} as text)`,
  after: (key, values) => [`(${key.join(', ')}) > (${marks(key.length)})`, [...values]],
  insertMissing: (rows) => `insert into ${rows} on conflict do nothing`,
  onConflict: (key) => `on conflict (${key.join(', ')}) do update set`,
  offered: (column) => `excluded.${column}`,
} satisfies Partial<Dialect>
