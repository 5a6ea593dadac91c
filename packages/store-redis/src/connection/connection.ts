import { isCluster, mastersOf, type RedisClient } from './client.js'
import { unavailable, whenReady } from './when-ready.js'

const MOST_UNANSWERED = 16
const SILENCE_MS = 2000

/** The commands that are under way on one set of sockets. */
interface Link {
  parts: unknown[]
  unanswered: number
  lastHeard: number
}

/** Sends commands on the application's client, and keeps them from piling up while the server is away. */
export class Connection {
  private link: Link = { parts: [], unanswered: 0, lastHeard: 0 }

  constructor(private readonly client: RedisClient) {}

  /** Rejects with a `StoreError` if the command was not sent, or was refused. Other errors leave that open. */
  async send<T>(command: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const { client } = this
    if (client.status !== 'ready') await whenReady(client)
    if (signal?.aborted)
      throw unavailable(client, 'the write was given up before it was sent.', signal.reason)

    const link = this.currentLink()
    if (link.unanswered > 0 && performance.now() - link.lastHeard > SILENCE_MS) {
      // A Cluster client learns of a failover from a reply, which a frozen master never gives.
      if (isCluster(client)) client.refreshSlotsCache()
      if (link.unanswered >= MOST_UNANSWERED) throw unavailable(client, 'it has stopped answering.')
    }
    if (link.unanswered++ === 0) link.lastHeard = performance.now()
    try {
      return await command()
    } catch (error) {
      // After a reconnection ioredis sends a command again, and a refusal says nothing of the first try.
      const refused = error instanceof Error && error.name === 'ReplyError' && link === this.currentLink()
      throw refused ? unavailable(client, error.message, error) : error
    } finally {
      link.unanswered--
      link.lastHeard = performance.now()
    }
  }

  private currentLink(): Link {
    const parts = mastersOf(this.client).flatMap((node) => [node, node.stream])
    const known = this.link.parts
    if (parts.length !== known.length || parts.some((part, index) => part !== known[index])) {
      this.link = { parts, unanswered: 0, lastHeard: 0 }
    }
    return this.link
  }
}
