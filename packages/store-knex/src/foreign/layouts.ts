import { ConfigurationError } from '@togglery/core'
import { assertKnownKeys } from '@togglery/core/store'
import type { TableName } from '../sql/dialect.js'
import { checkIdentifier, parseTableName } from '../sql/table-name.js'

/** The Laravel packages whose tables can be read in place. */
export type KnexLayout = 'feature-toggle' | 'laravel-feature' | 'featurebox'

/** Which column holds what, as the database spells it. */
export interface KnexColumns {
  /** Default: `name`. */
  name?: string
  /** Default: the layout's, else `enabled`. */
  enabled?: string
  /** JSON, in the form of Togglery's conditions. */
  conditions?: string
  description?: string
}

export interface KnexReadOnlyOptions {
  /** Whether an API uses connections of its own, and so never waits for your pool. Default: true. */
  ownConnections?: boolean
  layout?: KnexLayout
  /** `table` or `schema.table`. Needed without a layout. */
  table?: string
  columns?: KnexColumns
  /** For `laravel-feature`. Default: `featurables`, in the schema of `table`. */
  grantsTable?: string
  /** PHP class to entity type. Without an entry, `App\Models\TeamMember` is `team_member`. */
  entityTypes?: Readonly<Record<string, string>>
}

/** The options, checked and completed. */
export interface Source {
  table: TableName
  columns: KnexColumns & { name: string; enabled: string }
  grants: TableName | undefined
  entityType(className: string): string
}

const LAYOUTS = new Map<unknown, { table: string; columns: KnexColumns; grants?: string }>([
  ['feature-toggle', { table: 'feature_toggles', columns: { enabled: 'is_active' } }],
  ['laravel-feature', { table: 'features', columns: { enabled: 'is_enabled' }, grants: 'featurables' }],
  ['featurebox', { table: 'features', columns: { enabled: 'is_enabled', conditions: 'conditions' } }],
])
const COLUMNS = ['name', 'enabled', 'conditions', 'description']

const invalid = (message: string) => new ConfigurationError('INVALID_CONFIGURATION', message)

function entriesOf(value: unknown, option: string): [string, unknown][] {
  if (value === undefined) return []
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw invalid(`The option "${option}" must be an object whose values are names.`)
  }
  return Object.entries(value).filter(([, item]) => item !== undefined)
}

function checkedColumns(columns: unknown): KnexColumns {
  const entries = entriesOf(columns, 'columns').map(([key, column]) => [
    key,
    checkIdentifier(column, `columns.${key}`),
  ])
  const checked = Object.fromEntries(entries) as KnexColumns
  assertKnownKeys(checked, COLUMNS, '"columns"')
  return checked
}

function entityTypeBy(map: unknown): Source['entityType'] {
  const bare = (className: string) => className.replace(/^\\/, '')
  const types = new Map<string, string>()
  for (const [className, type] of entriesOf(map, 'entityTypes')) {
    if (typeof type !== 'string' || type === '')
      throw invalid(`The entity type for "${className}" must be text.`)
    types.set(bare(className), type)
  }
  return (className) =>
    types.get(bare(className)) ??
    className
      .slice(className.lastIndexOf('\\') + 1)
      .replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, '_')
      .toLowerCase()
}

export function sourceOf(options: KnexReadOnlyOptions): Source {
  assertKnownKeys(
    options,
    ['layout', 'table', 'columns', 'grantsTable', 'entityTypes'],
    'KnexReadOnlyRepository',
  )
  const layout = LAYOUTS.get(options.layout)
  if (options.layout !== undefined && !layout) {
    throw invalid(
      `There is no layout ${JSON.stringify(options.layout)}. Known: ${[...LAYOUTS.keys()].join(', ')}.`,
    )
  }
  if (!layout && options.table === undefined) {
    throw invalid(`To read another program's table, give its "layout", or its "table" and "columns".`)
  }
  if (!layout?.grants && (options.grantsTable !== undefined || options.entityTypes !== undefined)) {
    throw invalid(
      'The options "grantsTable" and "entityTypes" need the layout "laravel-feature", which has grants.',
    )
  }
  const table = parseTableName(options.table ?? layout?.table, 'table')
  const usualGrants = layout?.grants === undefined ? undefined : { schema: table.schema, name: layout.grants }
  return {
    table,
    columns: { name: 'name', enabled: 'enabled', ...layout?.columns, ...checkedColumns(options.columns) },
    grants:
      options.grantsTable === undefined ? usualGrants : parseTableName(options.grantsTable, 'grantsTable'),
    entityType: entityTypeBy(options.entityTypes),
  }
}
