// The configuration's `stores`. An entry is looked at only when it is asked for, and no message repeats its value.
import { dirname, resolve } from 'node:path'
import type { FeatureRepository, ToggleOptions } from '@togglery/core'
import type { LoadedConfig } from '@togglery/core/adapter/node'
import { suggestion } from '../arguments.js'
import { CommandError, messageOf } from '../command-error.js'
import { within } from '../deadline.js'
import { quote } from '../terminal/output.js'
import { looksLikeUrl, parseStoreUrl, type StoreUrl } from './store-url.js'

export type StorePlace = { url: StoreUrl } | { repository: FeatureRepository }
export type Place = StorePlace | { file: string }

/** Whether the text may be a URL that was mistyped, and so hold a password which `hidePasswords` would miss. */
export const mayHoldSecret = (text: string): boolean => /[@=]|..:/.test(text)

/** What gives stored rules their meaning. Webhooks, the snapshot and retention belong to the application's own store. */
export function sharedOptions(config: LoadedConfig | undefined): ToggleOptions {
  const { defaultConditions, timeZone, timeout } = config?.options ?? {}
  return { defaultConditions, timeZone, timeout }
}

/** The end of a message about a name that `stores` lacks. */
export function knownStores({ file, stores = {} }: LoadedConfig, name: string): string {
  const names = Object.keys(stores)
  if (!file) return 'Names come from "stores" in togglery.config.ts, and there is no such file here.'
  if (names.length === 0) return `Names come from "stores", and ${file} has none.`
  return `${file} names ${names.map(quote).join(', ')}.${suggestion(name, names)}`
}

function placeOfText(text: string, entry: string, folder: string): Place {
  if (!looksLikeUrl(text) && /\.jsonc?$/i.test(text)) return { file: resolve(folder, text) }
  const url = parseStoreUrl(text, `${entry}, unless it is an export's .json file,`)
  return { url: url.kind === 'sqlite' ? { ...url, address: resolve(folder, url.address) } : url }
}

/** Undefined if there is no such entry. Paths are relative to the configuration file. */
export async function namedPlace({ file, stores }: LoadedConfig, name: string): Promise<Place | undefined> {
  if (!file || !stores || !Object.hasOwn(stores, name)) return undefined
  const entry = `The store ${quote(name)} in ${file}`
  const given = stores[name]
  const made = Promise.resolve()
    .then(() => (typeof given === 'function' ? given() : given))
    .catch((error: unknown) => {
      throw new CommandError(`${entry} cannot be opened: ${messageOf(error)}`)
    })
  const store = await within(60, entry, made)
  const text = typeof store === 'string' ? store.trim() : undefined
  // A template makes "undefined" of a variable that is not set.
  if (!store || text === '' || /^(sqlite:)?undefined\b/.test(text ?? '')) {
    throw new CommandError(
      `${entry} has no value on this machine. Set the environment variable that it is read from.`,
    )
  }
  if (typeof store === 'string') return placeOfText(store.trim(), entry, dirname(file))
  if (typeof store.findByName === 'function') return { repository: store }
  throw new CommandError(
    `${entry} must be a URL, an export file's path, a FeatureRepository, or a function that gives one of those.`,
  )
}

export async function placeOfStoreFlag(config: LoadedConfig, name: string): Promise<StorePlace> {
  const place = await namedPlace(config, name)
  if (!place) {
    throw new CommandError(
      '--store must start with sqlite:, postgres://, mysql://, redis:// or rediss://, or be the name of a store.',
      knownStores(config, name),
    )
  }
  if (!('file' in place)) return place
  throw new CommandError(
    `${quote(name)} is an export file, which only "diff" and "promote" take for a store.`,
  )
}
