import type { FeatureRepository } from '@togglery/core'

/** One store: a server, and a name on it that is a valid table name or key. Plain JSON, to reach a child process. */
export interface Place {
  url: string
  namespace: string
}

/** A repository on a client of its own. */
export interface OpenStore {
  repository: FeatureRepository
  /** Uses the client directly, and rejects if it has been closed. */
  ping(): Promise<unknown>
  /** Closes the client, also while its server is away. */
  close(): Promise<unknown> | void
}

/** All that the suites need to know of a kind of store. */
export interface StoreUnderTest {
  /**
   * A plain JavaScript module that exports `open(place): OpenStore`, which does no I/O; the suites call
   * `migrate` and `rollback`. It imports the store by its package name, so it gets the sources under vitest
   * and the built package in a child process.
   */
  opener: URL
  /** The server to share. For the faults of a network it names a host and a port; for SQLite it is any text. */
  url: string
  /** False where no proxy can stand before the store. */
  networked: boolean
  /** Only for a store with push: matches what a client sends to subscribe. */
  subscription?: RegExp
  /** Loses all the data, as a new server would have, and leaves the store able to take writes. */
  wipe(place: Place): Promise<unknown>
  /** A server that keeps its data through a kill. Without it, the proxy plays the restart. */
  startServer?(): Promise<{
    url: string
    kill(): Promise<void>
    launch(): Promise<void>
    stop(): Promise<void>
  }>
}
