import { parseBooleanOrNull, type Feature } from '@togglery/core'
import { completeFeature } from '@togglery/core/store'
import { parseOrKeep } from '../journal/feature-row.js'
import type { Row } from '../sql/dialect.js'

/** Null for a value that says neither. The last two are MySQL's BIT(1). */
export const enabledOf = (value: unknown): boolean | null =>
  value === '\x01' ? true : value === '\x00' ? false : parseBooleanOrNull(value)

/** Laravel writes times without a zone, in UTC unless the application says otherwise. */
function instantOf(value: unknown): string | null {
  const [, day, time, zone] =
    /^(\d{4}-\d\d-\d\d)[ T]([\d:.]+)(Z|[+-]\d\d(?::\d\d)?)?$/.exec(String(value)) ?? []
  const instant = new Date(`${day}T${time}${zone?.length === 3 ? `${zone}:00` : (zone ?? 'Z')}`)
  return day && !Number.isNaN(instant.getTime()) ? instant.toISOString() : null
}

const isEmptyList = (value: unknown) => Array.isArray(value) && value.length === 0

/** PHP writes an empty map as `[]`. */
function conditionsOf(text: unknown): unknown {
  const conditions = text == null || text === '' ? null : parseOrKeep(text)
  if (conditions === null || isEmptyList(conditions)) return {}
  if (typeof conditions !== 'object' || !isEmptyList((conditions as Row).custom)) return conditions
  const { custom, ...others } = conditions as Row
  return others
}

export function toFeature(row: Row): Feature {
  return completeFeature({
    name: row.name as string,
    enabled: enabledOf(row.enabled) ?? false,
    conditions: conditionsOf(row.conditions) as Feature['conditions'],
    description: (row.description as string | null) ?? '',
    createdAt: instantOf(row.created_at),
    updatedAt: instantOf(row.updated_at),
  })
}
