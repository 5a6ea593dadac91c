import type { Engine } from '../connections/source.js'

export type Value = string | number | boolean | null
export type Row = Record<string, unknown>

/** `key` is indexed text of up to 255 characters; `token` is short ASCII; `text` has no limit. */
export type ColumnType = 'key' | 'token' | 'text' | 'boolean' | 'integer'

/** What a driver's error means to us. `outdated`: the table is newer than the transaction's snapshot. */
export type Failure = 'missing' | 'retry' | 'read-only' | 'denied' | 'timeout' | 'outdated' | 'other'

/** `page` reads on from the middle of an index. `glance` is one query that carries its own time limit. */
export type Mode = 'read' | 'page' | 'glance' | 'write'

/** What a dialect needs of a connection. */
export interface Statements {
  select(sql: string, bindings?: readonly Value[]): Promise<Row[]>
  command(sql: string): Promise<void>
}

/** An open transaction. */
export interface Begun {
  /** A statement that undoes what was set for it, to run after its end. */
  reset?: string
}

export interface TableName {
  schema: string | undefined
  name: string
}

/** How long a server lets one of our transactions stay silent before it ends it and frees its locks. */
export const idleSeconds = (limitMs: number): number => Math.min(10, Math.ceil(limitMs / 1000))

/** All that differs between the databases. */
export interface Dialect {
  readonly name: Engine
  readonly types: Record<ColumnType, string>
  readonly tableOptions: string
  /** The server's time in milliseconds since 1970, also late in a transaction. SQLite has no server. */
  readonly now?: string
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
  /** The query for the `name` and the `place` of each of a table's columns. It finds none if there is no such table. */
  columnsQuery(table: TableName): [sql: string, bindings: Value[]]
  classify(error: { code?: unknown; message?: unknown }): Failure

  /** Starts work whose statements may take `ms` each. Resolves to the transaction, which a write must have. */
  begin(session: Statements, mode: Mode, ms: number): Promise<Begun | undefined>
  /** A query without values, made so that the server ends it within `ms`. */
  limited?(sql: string, ms: number): string
  /** The same for a page, which then takes one round trip in place of three. Undefined if its values must be bound. */
  limitedPage?(sql: string, bindings: readonly Value[], ms: number): string | undefined
  /** Where the server has no such limit: ends the statement that another connection has given up. */
  readonly stop?: (session: Statements, connection: object, sql: string) => Promise<void>
  /** The form in which an insert, update or delete is sent. */
  change?(sql: string): string
  encode?(value: Value): Value | Buffer
  decode?(row: Row): void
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
