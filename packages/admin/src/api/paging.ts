import type { Page } from './shapes.js'

export const LIMIT = {
  type: 'integer',
  minimum: 1,
  maximum: 1000,
  default: 100,
  description: 'The size of a page.',
} as const

export const PAGING = {
  limit: LIMIT,
  offset: { type: 'integer', minimum: 0, default: 0, description: 'The `next` of the page before.' },
} as const

export const SEARCH = {
  q: { type: 'string', description: 'Words that must all occur, in any case.' },
} as const

export function pageOf<T>(items: T[], { offset, limit }: { offset: number; limit: number }): [T[], Page] {
  const end = offset + limit
  return [items.slice(offset, end), { total: items.length, offset, next: end < items.length ? end : null }]
}

export function matcher(q: string | undefined): (text: () => string) => boolean {
  const words = q?.toLowerCase().split(/\s+/).filter(Boolean) ?? []
  return (text) => {
    const searched = words.length > 0 ? text().toLowerCase() : ''
    return words.every((word) => searched.includes(word))
  }
}

/** As a person would look them up, and the same on every machine. */
export function alphabetical<T>(items: Iterable<T>, nameOf: (item: T) => string): T[] {
  return Array.from(items, (item) => ({ item, key: `${nameOf(item).toLowerCase()}\0${nameOf(item)}` }))
    .sort((a, b) => (a.key < b.key ? -1 : 1))
    .map(({ item }) => item)
}
