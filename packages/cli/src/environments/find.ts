// What a word on the command line stands for: a URL, a name from the configuration, or an export file.
import { existsSync } from 'node:fs'
import { CommandError } from '../command-error.js'
import type { Session } from '../session.js'
import { knownStores, mayHoldSecret, namedPlace, type Place } from '../stores/named-store.js'
import { looksLikeUrl, parseStoreUrl, type StoreUrl } from '../stores/store-url.js'
import { quote } from '../terminal/output.js'
import { hidePasswords } from '../terminal/passwords.js'

export interface Found {
  place: Place
  /** For messages and the history. Of a URL, it has neither the user nor the driver's options. */
  name: string
  /** As it stands in a command that we suggest, with `***` for a password. */
  argument: string
}

function nameOfUrl({ kind, address, table, key, prefix }: StoreUrl): string {
  const own = Object.entries({ table, key, prefix }).flatMap(([option, value]) =>
    value ? `${option}=${value}` : [],
  )
  const query = own.length > 0 ? `?${own.join('&')}` : ''
  if (kind === 'sqlite') return `sqlite:${address}${query}`
  const { protocol, host, pathname } = new URL(address)
  return `${protocol}//${host}${pathname}${query}`
}

/** `role` is what a message calls a store whose text it cannot repeat. */
export async function findStore(session: Session, given: string, role: string): Promise<Found> {
  if (given.trim() === '')
    throw new CommandError(`${role} is empty. If it comes from an environment variable, set that.`)
  if (looksLikeUrl(given)) {
    const url = parseStoreUrl(given, role)
    const argument = url.kind === 'sqlite' ? given : hidePasswords(new URL(given).href)
    return { place: { url }, name: nameOfUrl(url), argument }
  }
  const called = { name: given, argument: given }
  if (given === '-') {
    if (process.stdin.isTTY) throw new CommandError('"-" reads standard input, but nothing is piped in.')
    return { ...called, place: { file: '-' }, name: 'standard input' }
  }
  const file = session.path(given)
  const isFile = existsSync(file)
  if (isFile && /[\\/]|\.jsonc?$/i.test(given)) return { ...called, place: { file } }
  const config = await session.config(true)
  const place = (await namedPlace(config, given)) ?? (isFile ? { file } : undefined)
  if (place) return { ...called, place }
  throw new CommandError(
    `${mayHoldSecret(given) ? role : quote(given)} is not the name of a store, nor a file, nor a URL such as sqlite:togglery.db or postgres://host/database.`,
    knownStores(config, given),
  )
}
