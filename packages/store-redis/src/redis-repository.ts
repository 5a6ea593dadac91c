import type { Feature } from '@togglery/core'
import {
  JournaledRepository,
  type AnalyticsStore,
  type FeatureJournal,
  type NoteStore,
  type StoreClient,
} from '@togglery/core/store'
import { RedisAnalytics } from './analytics/redis-analytics.js'
import { AttachedApis } from './connection/attached-apis.js'
import { assertClient, describeClient, type RedisClient } from './connection/client.js'
import { Connection } from './connection/connection.js'
import { Dialer } from './connection/dialer.js'
import { JOURNAL_KEYS } from './journal/prelude.js'
import { RedisJournal } from './journal/redis-journal.js'
import { Keyspace, type RedisStoreOptions } from './keyspace.js'
import { RedisNotes } from './redis-notes.js'

/**
 * Features, their journal and their usage in Redis. The client stays yours: the store copies its settings for
 * connections of its own, and sends nothing through it.
 *
 * @example
 * createToggleApi({ repository: new RedisFeatureRepository(new Redis(url), { prefix: 'shop' }) })
 */
export class RedisFeatureRepository extends JournaledRepository {
  readonly journal: FeatureJournal
  readonly analytics: AnalyticsStore
  readonly notes: NoteStore
  readonly #client: RedisClient
  readonly #apis = new AttachedApis()
  readonly #keyspace: Keyspace
  readonly #journal: RedisJournal
  readonly #analytics: RedisAnalytics

  constructor(client: RedisClient, options: RedisStoreOptions = {}) {
    super()
    assertClient(client)
    this.#client = client
    this.#keyspace = new Keyspace(client, options)
    const dialer = new Dialer(client)
    // A connection each, so that a kill never waits behind a flush.
    const connect = () => new Connection(dialer, this.#apis)
    this.journal = this.#journal = new RedisJournal(connect(), this.#keyspace)
    this.analytics = this.#analytics = new RedisAnalytics(connect(), this.#keyspace)
    this.notes = new RedisNotes(connect(), this.#keyspace)
  }

  /** An API calls this. The store's connections end when the last one has closed. */
  attach(api: StoreClient): () => void {
    return this.#apis.attach(api)
  }

  findByName(name: string): Promise<Feature | undefined> {
    return this.#journal.find(name)
  }

  /** Redis needs no schema: this only makes sure that the store can be reached and read. */
  async migrate(): Promise<void> {
    await this.journal.head()
  }

  /** Deletes this store's keys: features, grants, history, usage and notes. */
  rollback(): Promise<void> {
    return this.#analytics.erase([...JOURNAL_KEYS, 'turn', 'notes'])
  }

  describe(): string {
    return `${describeClient(this.#client)}, keys ${this.#keyspace.root}:*`
  }
}
