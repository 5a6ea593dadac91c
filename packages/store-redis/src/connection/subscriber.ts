import type { FeatureJournal } from '@togglery/core/store'
import type { Redis, RedisOptions } from 'ioredis'
import { mastersOf, type RedisClient } from './client.js'
import { whenReady } from './when-ready.js'

type Listener = Parameters<NonNullable<FeatureJournal['subscribe']>>[0]

const HEARTBEAT_MS = 5000
const LONGEST_RETRY_MS = 2000
/** An ACL that forbids the channel will not change in a moment. */
const FORBIDDEN_RETRY_MS = 60_000

// ioredis's own retries run on timers that keep a process alive, so each connection is used for one attempt.
const ONE_ATTEMPT: Partial<RedisOptions> = {
  lazyConnect: true,
  retryStrategy: () => null,
  sentinelRetryStrategy: () => null,
  sentinelCommandTimeout: 2000,
  failoverDetector: false,
  reconnectOnError: null,
  enableAutoPipelining: false,
  enableOfflineQueue: true,
  commandTimeout: undefined,
  socketTimeout: undefined,
  disconnectTimeout: 0,
  keyPrefix: '',
}

/** Listens for commits on a connection of its own, and replaces that connection when it closes or falls silent. */
export class Subscriber {
  private connection: Redis | undefined
  private timer: NodeJS.Timeout | undefined
  private failures = 0
  private closed = false

  constructor(
    private readonly client: RedisClient,
    private readonly channel: () => string,
    private readonly listener: Listener,
  ) {
    this.start()
  }

  close(): void {
    this.closed = true
    this.hangUp()
  }

  private start(): void {
    whenReady(this.client)
      .then(() => this.connect())
      .catch(() => this.retry())
  }

  private connect(): void {
    if (this.closed) return
    // A Cluster passes each message to all of its nodes, so any will do; the next attempt takes another.
    const masters = mastersOf(this.client)
    const master = masters[Math.floor(Math.random() * masters.length)]
    if (!master) return this.retry()

    const connection = (this.connection = master.duplicate(ONE_ATTEMPT))
    const channel = this.channel()
    const current = () => this.connection === connection
    let answered = false
    connection.on('error', () => {}).on('end', () => current() && this.retry())
    connection.on('connect', () => connection.stream.unref())
    connection.on('message', () => current() && this.listener.notify())

    this.timer = setInterval(() => {
      if (!answered || channel !== this.channel()) return this.retry()
      answered = false
      // A refusal, as from an ACL, shows a living link as well as a pong does. A closed one ends by itself.
      const heard = () => (answered = true)
      connection.ping().then(heard, heard)
    }, HEARTBEAT_MS).unref()

    connection
      .connect()
      .then(() => connection.subscribe(channel))
      .then(() => {
        if (!current()) return
        answered = true
        this.failures = 0
        this.listener.connected(true)
        this.listener.notify()
      })
      .catch((error: Error) => {
        if (current()) this.retry(error.message.startsWith('NOPERM') ? FORBIDDEN_RETRY_MS : undefined)
      })
  }

  private retry(delay = Math.min(50 * 2 ** this.failures++, LONGEST_RETRY_MS)): void {
    if (this.closed) return
    this.hangUp()
    this.timer = setTimeout(() => this.start(), delay * (0.5 + Math.random() / 2)).unref()
    this.listener.connected(false)
  }

  private hangUp(): void {
    const { connection } = this
    this.connection = undefined
    clearTimeout(this.timer)
    if (!connection || connection.status === 'end') return
    connection.disconnect()
    // A frozen server would never answer the polite close.
    connection.stream?.destroy()
  }
}
