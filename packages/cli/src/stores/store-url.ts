import { CommandError } from '../command-error.js'

export type StoreKind = 'sqlite' | 'postgres' | 'mysql' | 'redis'

export interface StoreUrl {
  kind: StoreKind
  /** A file's path for SQLite, else the URL for the driver, without the options below. */
  address: string
  table?: string
  key?: string
  prefix?: string
}

export const EMBEDDED_FILE = 'togglery.db'

const KINDS = new Map<string, StoreKind>([
  ['sqlite', 'sqlite'],
  ['postgres', 'postgres'],
  ['postgresql', 'postgres'],
  ['mysql', 'mysql'],
  ['mariadb', 'mysql'],
  ['redis', 'redis'],
  ['rediss', 'redis'],
])

/** A single letter before a colon is a Windows drive. */
export const looksLikeUrl = (text: string): boolean => /^(?:sqlite:|[a-z][a-z\d+.-]+:\/\/)/i.test(text)

/** `source` says where the text came from. No message repeats the URL, which may hold a password. */
export function parseStoreUrl(text: string, source: string): StoreUrl {
  const kind = KINDS.get(/^([a-z]+):/i.exec(text)?.[1]?.toLowerCase() ?? '')
  if (!kind) {
    throw new CommandError(`${source} must start with sqlite:, postgres://, mysql://, redis:// or rediss://.`)
  }
  if (kind === 'sqlite') {
    const [address, query] = text.replace(/^sqlite:(\/\/)?/i, '').split('?')
    if (!address || address === ':memory:') {
      throw new CommandError(`${source} must name a file, as in sqlite:${EMBEDDED_FILE}.`)
    }
    return { kind, address, table: new URLSearchParams(query).get('table') || undefined }
  }
  const url = /^\w+:\/\//.test(text) ? URL.parse(text) : null
  if (!url) {
    const fix = 'In a password, write @ as %40, # as %23, ? as %3F and / as %2F.'
    throw new CommandError(`${source} is not a URL of the form ${kind}://user@host:port/database. ${fix}`)
  }
  const take = (option: string) => {
    const value = url.searchParams.get(option)
    if (value !== null) url.searchParams.delete(option)
    return value || undefined
  }
  const options = kind === 'redis' ? { key: take('key'), prefix: take('prefix') } : { table: take('table') }
  return { kind, ...options, address: url.href }
}
