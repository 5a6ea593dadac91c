import type { ColumnType, Dialect, TableName } from '../sql/dialect.js'
import { parseTableName, quoteTable } from '../sql/table-name.js'

/** The version of these tables and of what they hold. */
export const FORMAT = 1

export const DEFAULT_TABLE = 'togglery_features'

/** PostgreSQL cuts names at 63 bytes, and the longest that we add is `_journal_grants_pkey`. */
const LONGEST_NAME = 43

export interface TableDefinition {
  suffix: string
  /** A type, and what follows it in the column's definition. Those of the key are never null. */
  columns: Record<string, ColumnType | [ColumnType, string]>
  key: string[]
  index?: string[]
}

const REQUIRED = 'not null'

// The meta table comes first: it is made before the others, and dropped after them.
const DEFINITIONS = {
  meta: {
    suffix: '_meta',
    columns: { togglery_key: 'token', value: ['text', REQUIRED] },
    key: ['togglery_key'],
  },
  features: {
    suffix: '',
    columns: {
      name: 'key',
      enabled: ['boolean', 'default false'],
      killed: ['boolean', 'default false'],
      conditions: 'text',
      variants: 'text',
      description: 'text',
      tags: 'text',
      seed: 'text',
      goal: 'text',
      sample_size: 'integer',
      runs: 'text',
      revision: 'integer',
      created_at: 'text',
      updated_at: 'text',
      extra: 'text',
    },
    key: ['name'],
  },
  grants: {
    suffix: '_grants',
    columns: { feature: 'key', entity_type: 'key', entity_id: 'key' },
    key: ['feature', 'entity_type', 'entity_id'],
  },
  journal: {
    suffix: '_journal',
    columns: {
      revision: 'integer',
      name: ['key', REQUIRED],
      made_at: ['token', REQUIRED],
      entry: ['text', REQUIRED],
    },
    key: ['revision'],
    index: ['name', 'revision'],
  },
  journalGrants: {
    suffix: '_journal_grants',
    columns: { revision: 'integer', part: 'integer', grants: ['text', REQUIRED] },
    key: ['revision', 'part'],
  },
  usage: {
    suffix: '_usage',
    columns: { name: 'key', hour: 'integer', result: 'token', variant: 'key', checks: ['integer', REQUIRED] },
    key: ['name', 'hour', 'result', 'variant'],
    index: ['hour'],
  },
  spans: {
    suffix: '_spans',
    columns: {
      name: 'key',
      result: 'token',
      variant: 'key',
      first_hour: ['integer', REQUIRED],
      last_hour: ['integer', REQUIRED],
    },
    key: ['name', 'result', 'variant'],
  },
  units: {
    suffix: '_units',
    columns: { run: 'token', unit: 'token', variant: 'key', exposed_at: 'integer', converted_at: 'integer' },
    key: ['run', 'unit'],
  },
  runs: {
    suffix: '_runs',
    columns: { run: 'token', last_at: ['integer', REQUIRED] },
    key: ['run'],
  },
  batches: {
    suffix: '_batches',
    columns: { batch: 'token', recorded_at: ['integer', REQUIRED] },
    key: ['batch'],
  },
  // A store of an earlier release lacks this one, so nothing but the notes may depend on it.
  notes: {
    suffix: '_notes',
    columns: { togglery_key: 'token', version: ['token', REQUIRED], value: ['text', REQUIRED] },
    key: ['togglery_key'],
  },
} satisfies Record<string, TableDefinition>

export type TableRole = keyof typeof DEFINITIONS

export class Table implements TableName {
  readonly schema: string | undefined
  readonly name: string
  /** Quoted, for a statement. */
  readonly sql: string
  readonly columns: string[]

  constructor(
    private readonly dialect: Dialect,
    base: TableName,
    readonly definition: TableDefinition,
  ) {
    this.schema = base.schema
    this.name = base.name + definition.suffix
    this.sql = quoteTable(dialect, this)
    this.columns = Object.keys(definition.columns)
  }

  /** A select list that gives text exactly. */
  select(columns = this.columns): string {
    const isText = (column: string) => !/^(integer|boolean)/.test(String(this.definition.columns[column]))
    return columns
      .map((column) => (isText(column) ? `${this.dialect.asText(column)} as ${column}` : column))
      .join(', ')
  }
}

export type Tables = Record<TableRole, Table>

/** The set of tables that is named after the features' table. */
export function tablesNamed(dialect: Dialect, table: unknown): Tables {
  const base = parseTableName(table, 'table', LONGEST_NAME)
  const entries = Object.entries(DEFINITIONS).map(([role, definition]) => [
    role,
    new Table(dialect, base, definition),
  ])
  return Object.fromEntries(entries) as Tables
}
