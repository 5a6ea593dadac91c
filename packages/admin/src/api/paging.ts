import type { Page } from './shapes.js'
import type { Slices } from './slices.js'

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

interface Range {
  offset: number
  limit: number
}

export function placeIn(total: number, { offset, limit }: Range): Page {
  return { total, offset, next: offset + limit < total ? offset + limit : null }
}

export function pageOf<T>(items: T[], range: Range): [T[], Page] {
  return [items.slice(range.offset, range.offset + range.limit), placeIn(items.length, range)]
}

export function matcher(q: string | undefined): (text: () => string) => boolean {
  const words = q?.toLowerCase().split(/\s+/).filter(Boolean) ?? []
  return (text) => {
    const searched = words.length > 0 ? text().toLowerCase() : ''
    return words.every((word) => searched.includes(word))
  }
}

/** One page, in the order in which a person would look them up, and the same on every machine. */
export async function alphabeticalPage<T>(
  slices: Slices,
  items: Iterable<T>,
  nameOf: (item: T) => string,
  range: Range,
): Promise<[T[], Page]> {
  const keyed: { item: T; key: string }[] = []
  await slices.each(items, (item) =>
    keyed.push({ item, key: `${nameOf(item).toLowerCase()}\0${nameOf(item)}` }),
  )
  const shown = await slices.sorted(keyed, ({ key }) => key, range.offset, range.offset + range.limit)
  return [shown.map(({ item }) => item), placeIn(keyed.length, range)]
}
