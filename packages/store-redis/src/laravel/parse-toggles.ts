import { parseBoolean } from '@togglery/core'
import { phpUnserialize, type PhpValue } from './php-unserialize.js'

type Item = { key: string | number; value: unknown; fields?: Map<unknown, unknown> }

function phpItems(stored: PhpValue): Item[] {
  if (!(stored instanceof Map)) return []
  return [...stored].map(([key, value]) => {
    if (typeof value !== 'object' || value === null || value instanceof Map) return { key, value }
    // The name of a property that is not public starts with its scope between two zero bytes.
    const fields = [...value.properties].map(
      ([name, field]) => [String(name).split('\0').at(-1), field] as const,
    )
    return { key, value, fields: new Map(fields) }
  })
}

function jsonItems(stored: unknown): Item[] {
  if (typeof stored !== 'object' || stored === null) return []
  const items: [string | number, unknown][] = Array.isArray(stored)
    ? [...stored.entries()]
    : Object.entries(stored)
  return items.map(([key, value]) => ({ key, value, fields: new Map(value ? Object.entries(value) : []) }))
}

/** The toggles in a value of ericdowell/feature-toggle. As there, a value that is no array holds none. */
export function parseToggles(bytes: Buffer): Map<string, boolean> {
  const items = /^(N;|[abdisCEO]:)/.test(bytes.toString('latin1', 0, 2))
    ? phpItems(phpUnserialize(bytes))
    : jsonItems(JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes).trim() || 'null'))

  const toggles = new Map<string, boolean>()
  for (const { key, value, fields } of items) {
    const name = fields?.get('name')
    if (typeof name === 'string' && fields?.has('is_active'))
      toggles.set(name, parseBoolean(fields.get('is_active')))
    else if (typeof key === 'string') toggles.set(key, parseBoolean(value))
  }
  return toggles
}
