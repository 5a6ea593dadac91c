import type { Feature } from '@togglery/core'
import { JournaledRepository, type AnalyticsStore, type FeatureJournal } from '@togglery/core/store'
import { RedisAnalytics } from './analytics/redis-analytics.js'
import { assertClient, describeClient, type RedisClient } from './connection/client.js'
import { ScriptRunner } from './connection/script.js'
import { JOURNAL_KEYS } from './journal/prelude.js'
import { RedisJournal } from './journal/redis-journal.js'
import { Keyspace, type RedisStoreOptions } from './keyspace.js'

/**
 * Features, their journal and their usage in Redis. The client stays yours: it is never closed or reconfigured.
 *
 * @example
 * createToggleApi({ repository: new RedisFeatureRepository(new Redis(url), { prefix: 'shop' }) })
 */
export class RedisFeatureRepository extends JournaledRepository {
  readonly journal: FeatureJournal
  readonly analytics: AnalyticsStore
  readonly #client: RedisClient
  readonly #keyspace: Keyspace
  readonly #journal: RedisJournal
  readonly #analytics: RedisAnalytics

  constructor(client: RedisClient, options: RedisStoreOptions = {}) {
    super()
    assertClient(client)
    this.#client = client
    this.#keyspace = new Keyspace(client, options)
    const runner = new ScriptRunner(client, this.#keyspace)
    this.journal = this.#journal = new RedisJournal(client, this.#keyspace, runner)
    this.analytics = this.#analytics = new RedisAnalytics(runner)
  }

  findByName(name: string): Promise<Feature | undefined> {
    return this.#journal.find(name)
  }

  /** Redis needs no schema: this only makes sure that the store can be reached and read. */
  async migrate(): Promise<void> {
    await this.journal.head()
  }

  /** Deletes this store's keys: features, grants, history and usage. */
  rollback(): Promise<void> {
    return this.#analytics.erase(JOURNAL_KEYS)
  }

  describe(): string {
    return `${describeClient(this.#client)}, keys ${this.#keyspace.root}:*`
  }
}
