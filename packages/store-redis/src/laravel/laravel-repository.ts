import { StoreError, type Feature, type FeatureRepository, type Grant } from '@togglery/core'
import { completeFeature, type StoreClient } from '@togglery/core/store'
import { AttachedApis } from '../connection/attached-apis.js'
import { assertClient, describeClient, keyPrefixOf, type RedisClient } from '../connection/client.js'
import { Connection } from '../connection/connection.js'
import { Dialer } from '../connection/dialer.js'
import { readOptions, type RedisStoreOptions } from '../keyspace.js'
import { parseToggles } from './parse-toggles.js'

/**
 * Reads the one key in which a Laravel application keeps the toggles of ericdowell/feature-toggle, as JSON or
 * as a PHP-serialised array. It never writes.
 */
export class LaravelRedisRepository implements FeatureRepository {
  readonly readOnly = true
  readonly #client: RedisClient
  readonly #connection: Connection
  readonly #key: string

  constructor(client: RedisClient, options: RedisStoreOptions = {}) {
    assertClient(client)
    const { key, prefix } = readOptions(options)
    this.#client = client
    this.#connection = new Connection(new Dialer(client), new AttachedApis())
    this.#key = prefix ? `${prefix}:${key}` : key
  }

  /** An API calls this. The store's connection ends when the last one has closed. */
  attach(api: StoreClient): () => void {
    return this.#connection.apis.attach(api)
  }

  async all(): Promise<Feature[]> {
    const bytes = await this.#connection.send((redis) =>
      redis.getBuffer(this.#fullKey).catch((error: Error) => {
        throw error.message.startsWith('WRONGTYPE') ? this.#foreign('it is not a string', error) : error
      }),
    )
    try {
      return [...(bytes ? parseToggles(bytes) : [])].map(([name, enabled]) =>
        completeFeature({ name, enabled }),
      )
    } catch (error) {
      throw this.#foreign((error as Error).message, error)
    }
  }

  async findByName(name: string): Promise<Feature | undefined> {
    return (await this.all()).find((feature) => feature.name === name)
  }

  async allGrants(): Promise<Grant[]> {
    return []
  }

  async isEnabledFor(): Promise<boolean> {
    return false
  }

  save(): Promise<void> {
    return this.#refuse()
  }

  remove(): Promise<void> {
    return this.#refuse()
  }

  enableFor(): Promise<void> {
    return this.#refuse()
  }

  disableFor(): Promise<void> {
    return this.#refuse()
  }

  describe(): string {
    return `${describeClient(this.#client)}, key ${this.#fullKey} (feature-toggle layout, read-only)`
  }

  get #fullKey(): string {
    return keyPrefixOf(this.#client) + this.#key
  }

  #refuse(): Promise<never> {
    const advice =
      'Change the toggle in the Laravel application, or import the toggles into a store of your own.'
    return Promise.reject(
      new StoreError('STORE_READ_ONLY', `The Redis key ${this.#fullKey} is only read. ${advice}`),
    )
  }

  #foreign(problem: string, cause: unknown): StoreError {
    return new StoreError(
      'STORE_FOREIGN',
      `The Redis key ${this.#fullKey} holds neither JSON nor a PHP-serialised array (${problem}). ` +
        'Check "key" and "prefix", and that PHP writes it without compression or igbinary.',
      { cause },
    )
  }
}
