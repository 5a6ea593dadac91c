import { cell } from './cell.js'

export type Params = Record<string, string | number | undefined>

export function queryString(params: Params): string {
  const given = Object.entries(params).flatMap(([key, value]) => (value ? [[key, String(value)]] : []))
  return given.length > 0 ? `?${new URLSearchParams(given)}` : ''
}

function read() {
  const [, page = '', query] = /^#\/([^?]*)(.*)$/.exec(location.hash) ?? []
  return {
    page,
    params: Object.fromEntries(new URLSearchParams(query)) as Record<string, string | undefined>,
  }
}

/** It lives in the fragment, which no proxy rewrites and no prefix affects. */
export const route = cell(read())
addEventListener('hashchange', () => route.set(read()))

export const linkTo = (page: string, params: Params = {}) => `#/${page}${queryString(params)}`
export const featureLink = (name: string, tab?: string) => linkTo('feature', { name, tab })

export function replaceRoute(link: string): void {
  history.replaceState(null, '', link)
  route.set(read())
}
