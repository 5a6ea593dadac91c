import { ConfigurationError } from '@togglery/core'
import type { Dialect, TableName } from './dialect.js'

const IDENTIFIER = /^[\p{L}\p{N}_][\p{L}\p{N}_$ -]*$/u

/** Refuses what knex or a driver could take for a placeholder, and what a database would cut short. */
export function checkIdentifier(value: unknown, option: string, maxBytes = 63): string {
  if (typeof value === 'string' && IDENTIFIER.test(value) && Buffer.byteLength(value) <= maxBytes)
    return value
  throw new ConfigurationError(
    'INVALID_CONFIGURATION',
    `The option "${option}" must be a name of up to ${maxBytes} letters, digits, "_" and "-", not ${JSON.stringify(value)}.`,
  )
}

/** Reads `table` or `schema.table`. */
export function parseTableName(value: unknown, option: string, maxBytes?: number): TableName {
  const parts = typeof value === 'string' ? value.split('.') : []
  const [schema, name] = parts.length === 2 ? parts : [undefined, value]
  return {
    schema: schema === undefined ? undefined : checkIdentifier(schema, option),
    name: checkIdentifier(name, option, maxBytes),
  }
}

export const quoteTable = (dialect: Dialect, { schema, name }: TableName): string =>
  schema === undefined ? dialect.quote(name) : `${dialect.quote(schema)}.${dialect.quote(name)}`

export const showTable = ({ schema, name }: TableName): string =>
  JSON.stringify(schema === undefined ? name : `${schema}.${name}`)
