import { ConfigurationError } from '@togglery/core'
import { assertKnownKeys } from '@togglery/core/store'
import { databaseOf, keyPrefixOf, type RedisClient } from './connection/client.js'

/** Which keys a store uses. Stores that differ in either option share nothing. */
export interface RedisStoreOptions {
  /** The store's name. Default `feature_toggles`. */
  key?: string
  /** Goes before the key, with a colon: the application's name, say. */
  prefix?: string | null
}

/** The options with their defaults, or an error that names the bad one. */
export function readOptions(options: RedisStoreOptions): { key: string; prefix: string } {
  const refuse = (problem: string) =>
    new ConfigurationError('INVALID_CONFIGURATION', `The Redis store's ${problem}.`)
  if (typeof options !== 'object' || options === null)
    throw refuse('options must be an object: { key, prefix }')
  assertKnownKeys(options, ['key', 'prefix'], 'the Redis store')
  const { key = 'feature_toggles' } = options
  const prefix = options.prefix ?? ''
  if (typeof key !== 'string' || key === '') throw refuse('"key" must be text that is not empty, or left out')
  if (typeof prefix !== 'string') throw refuse('"prefix" must be text, or left out')
  return { key, prefix }
}

const escapeChar = (char: string) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`

/** Text that can neither end a hash tag nor be taken for two parts of a key. */
export const keyPart = (text: string): string => text.replace(/[%:{}\p{Cs}]/gu, escapeChar)

/** The names of one store's keys. All carry one hash tag, so that a script can reach them on a Cluster. */
export class Keyspace {
  /** What every key starts with on the server, the client's `keyPrefix` included. */
  readonly root: string

  constructor(
    private readonly client: RedisClient,
    options: RedisStoreOptions,
  ) {
    const { key, prefix } = readOptions(options)
    const tag = `{${prefix && `${keyPart(prefix)}:`}${keyPart(key)}}`
    const keyPrefix = keyPrefixOf(client)
    // After an empty first pair of braces Redis ignores every tag, so ours has to go before such a prefix.
    this.root = /^[^{]*\{\}/.test(keyPrefix) ? `${tag}@${keyPart(keyPrefix)}` : keyPrefix + tag
  }

  key(name: string): string {
    return `${this.root}:${name}`
  }

  /** Channels know neither databases nor `keyPrefix`, so both are part of the name. */
  get channel(): string {
    return `${this.root}:db${databaseOf(this.client)}`
  }
}
