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

const PRISMA_POOL = /^(connection_limit|(pool|connect|socket)_timeout|statement_cache_size)$/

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
  if (kind === 'mysql') {
    // Prisma's parameters. mysql2 would ignore them, and so connect without the TLS that they ask for.
    for (const name of [...url.searchParams.keys()]) if (PRISMA_POOL.test(name)) take(name)
    if (take('sslcert') ?? take('sslidentity')) {
      throw new CommandError(
        `${source} names a certificate's file, which needs a togglery.config file with a pool.`,
      )
    }
    const [accept, socket] = [take('sslaccept'), take('socket')]
    if (accept) url.searchParams.set('ssl', `{"rejectUnauthorized":${accept !== 'accept_invalid_certs'}}`)
    if (socket) url.searchParams.set('socketPath', socket)
  }
  const options = kind === 'redis' ? { key: take('key'), prefix: take('prefix') } : { table: take('table') }
  return { kind, ...options, address: url.href }
}
