import type { Cluster, Redis, RedisOptions, SentinelAddress } from 'ioredis'
import { databaseOf, isCluster, type RedisClient } from './client.js'
import { unavailable, whenReady } from './when-ready.js'

interface Address {
  host: string
  port: number
}

// ioredis's own retries run on timers that keep a process alive, so each connection is used for one attempt.
const ONE_ATTEMPT = {
  lazyConnect: true,
  retryStrategy: () => null,
  sentinelRetryStrategy: () => null,
  failoverDetector: false,
  reconnectOnError: null,
  enableAutoPipelining: false,
  enableOfflineQueue: true,
  commandTimeout: undefined,
  socketTimeout: undefined,
  disconnectTimeout: 0,
  maxLoadingRetryTime: 100,
  maintNotifications: 'disabled',
  himportFieldsets: undefined,
  keyPrefix: '',
} as Partial<RedisOptions>

const MOST_NODES = 16

const addressOf = ({ host, port }: Partial<Address>) => `${host}:${port}`

/** Knows from the application's client where the store is, and makes connections to it. It sends that client nothing. */
export class Dialer {
  /** Counts failures, so that each attempt starts at another Sentinel or node. */
  private turn = 0
  private nodes: Redis[] = []
  /** The node of a Cluster that has the store's slot, as far as is known. */
  private owner: Address | undefined
  private lastFailed = ''
  private peer = ''
  private moves = 0

  constructor(readonly client: RedisClient) {}

  /** Changes when the client selects another database or has moved to another server, and ours should follow. */
  get place(): string {
    const { client } = this
    const stream = !isCluster(client) && client.status === 'ready' ? client.stream : undefined
    const peer = stream?.remoteAddress ? `${stream.remoteAddress}:${stream.remotePort}` : this.peer
    if (this.peer !== '' && peer !== this.peer) this.moves++
    this.peer = peer
    return `${databaseOf(client)} ${this.moves}`
  }

  /** Resolves when `dial` can be called. Only a Cluster client that has never known a node is waited for. */
  async prepare(): Promise<void> {
    const { client } = this
    if (client.status === 'end')
      throw unavailable(client, 'its client was closed, or has given up reconnecting.')
    if (!isCluster(client) || this.nodesOf(client).length > 0) return
    await whenReady(client)
    if (this.nodesOf(client).length === 0) throw unavailable(client, 'its client knows no node.')
  }

  /** A client that has not connected yet. */
  dial(timeout: number): Redis {
    const { client } = this
    if (isCluster(client)) return this.dialNode(client)
    const options = { ...ONE_ATTEMPT, db: databaseOf(client) }
    // The ready check is how ioredis makes sure that a Sentinel named a master. Elsewhere a reply says as much.
    if (!client.options.sentinels) return client.duplicate({ ...options, enableReadyCheck: false })
    const sentinels = sentinelsOf(client)
    const first = this.turn % sentinels.length
    return client.duplicate({
      ...options,
      sentinels: [...sentinels.slice(first), ...sentinels.slice(0, first)],
      sentinelCommandTimeout: Math.min(timeout / 2, 2000),
    })
  }

  /** A frozen master never says that it has been replaced, so the next connection asks another node. */
  failed(connection: Redis): void {
    this.turn++
    this.lastFailed = addressOf(connection.options)
    if (this.owner && addressOf(this.owner) === this.lastFailed) this.owner = undefined
  }

  /** Takes note of a Cluster's `MOVED slot host:port`, and says whether the reply was one. */
  redirect(reply: string, from: Redis): boolean {
    const [, host, port] = /^MOVED \d+ (.*):(\d+)$/.exec(reply) ?? []
    if (port === undefined || !isCluster(this.client)) return false
    const named = { host: host || String(from.options.host), port: Number(port) }
    const { natMap } = this.client.options
    this.owner =
      (typeof natMap === 'function' ? natMap(addressOf(named)) : natMap?.[addressOf(named)]) ?? named
    return true
  }

  private dialNode(client: Cluster): Redis {
    const { owner } = this
    const nodes = this.nodesOf(client)
    const others = nodes.filter(({ options }) => addressOf(options) !== this.lastFailed)
    const node =
      (owner && nodes.find(({ options }) => addressOf(options) === addressOf(owner))) ??
      others[this.turn % others.length] ??
      (nodes[0] as Redis)
    return node.duplicate({ ...ONE_ATTEMPT, enableReadyCheck: false, readOnly: false, ...owner })
  }

  /** A Cluster client forgets each node whose connection closes, which says nothing of a new connection. */
  private nodesOf(client: Cluster): Redis[] {
    const current = client.nodes('all')
    const addresses = new Set(current.map(({ options }) => addressOf(options)))
    const forgotten = this.nodes.filter(({ options }) => !addresses.has(addressOf(options)))
    return (this.nodes = [...current, ...forgotten].slice(0, MOST_NODES))
  }
}

/** With those that the client has learnt of since it started, which ioredis keeps to itself. */
function sentinelsOf(client: Redis): Partial<SentinelAddress>[] {
  const { connector } = client as unknown as {
    connector?: { sentinelIterator?: { sentinels?: SentinelAddress[] } }
  }
  return connector?.sentinelIterator?.sentinels ?? client.options.sentinels ?? []
}
