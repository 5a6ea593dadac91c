import { once } from 'node:events'
import { connect, createServer, type AddressInfo, type Socket } from 'node:net'

/** A port of this machine that nothing listens on just now. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address() as AddressInfo
  await new Promise((resolve) => server.close(resolve))
  return port
}

/**
 * What befalls a message from a client. `drop`: the link is cut before the server gets it. `drop-reply`: the
 * server gets it, and the link is cut in place of the answer. `hold`: the link freezes until `thaw()`, and so does
 * any other on which the client sends that message again.
 */
export type Fault = 'drop' | 'drop-reply' | 'hold'

class Link {
  /** The start of what the client has sent, by which a test tells its connections apart. */
  opening = ''
  frozen = false
  dropReply = false
  private held: (() => void)[] = []

  constructor(
    readonly client: Socket,
    readonly server: Socket,
  ) {}

  pass(action: () => void): void {
    if (this.frozen) this.held.push(action)
    else action()
  }

  thaw(): void {
    this.frozen = false
    for (const action of this.held.splice(0)) action()
  }

  cut(): void {
    this.client.destroy()
    this.server.destroy()
  }
}

/** Stands between a test's clients and its server, and fails as a network does. */
export class TcpProxy {
  /** The server's URL, with this proxy in place of the server. */
  url = ''
  /** All that clients have sent. */
  bytesSent = 0
  private readonly links = new Set<Link>()
  private readonly listener = createServer({ noDelay: true }, (client) => this.accept(client))
  private frozen = false
  private refusing = false
  private trap: { fault: Fault; skip: number; matching?: RegExp; sprung: boolean } | undefined
  private heldMessage: Buffer | undefined

  private constructor(private target: URL) {}

  /** `url` must name its port. */
  static async start(url: string): Promise<TcpProxy> {
    const proxy = new TcpProxy(new URL(url))
    await once(proxy.listener.listen(0, '127.0.0.1'), 'listening')
    const through = new URL(url)
    through.host = `127.0.0.1:${(proxy.listener.address() as AddressInfo).port}`
    proxy.url = through.href
    return proxy
  }

  /** How many connections are open; with a pattern, those that began by sending it. */
  connections(matching?: RegExp): number {
    return this.select(matching).filter(({ client }) => !client.destroyed).length
  }

  /** Holds back all traffic, on new connections too; with a pattern, only on the open ones that sent it. */
  freeze(matching?: RegExp): void {
    this.frozen ||= !matching
    for (const link of this.select(matching)) link.frozen = true
  }

  /** The open connections go silent, as after a firewall has forgotten them. New ones work. */
  silence(): void {
    this.freeze(/^/)
  }

  /** Leads new connections to another server, as a name or a virtual address does after a failover. */
  pointTo(url: string): void {
    this.target = new URL(url)
  }

  /** Delivers what was held back, however late. */
  thaw(): void {
    this.frozen = false
    this.heldMessage = undefined
    for (const link of this.links) link.thaw()
  }

  cut(matching?: RegExp): void {
    for (const link of this.select(matching)) link.cut()
  }

  /** Cuts every connection, and each new one. The port stays taken, so that no other test can get it. */
  down(): void {
    this.refusing = true
    this.cut()
  }

  up(): void {
    this.refusing = false
  }

  /** Lets `skip` messages pass, and fails the next. The result disarms it, and says whether it had struck. */
  failMessage(
    fault: Fault,
    { skip = 0, matching }: { skip?: number; matching?: RegExp } = {},
  ): () => boolean {
    const trap = (this.trap = { fault, skip, matching, sprung: false })
    return () => {
      this.trap = this.heldMessage = undefined
      return trap.sprung
    }
  }

  async close(): Promise<void> {
    this.down()
    await new Promise((resolve) => this.listener.close(resolve))
  }

  private select(matching?: RegExp): Link[] {
    return [...this.links].filter(({ opening }) => matching?.test(opening) ?? true)
  }

  private accept(client: Socket): void {
    client.on('error', () => {})
    if (this.refusing) return void client.resetAndDestroy()
    const host = this.target.hostname.replace(/^\[|\]$/g, '')
    const server = connect({ host, port: Number(this.target.port), noDelay: true }).on('error', () => {})
    const link = new Link(client, server)
    link.frozen = this.frozen
    this.links.add(link)

    client.on('data', (data: Buffer) => {
      this.bytesSent += data.length
      if (link.opening.length < 4096) link.opening += data.toString('latin1', 0, 4096)
      const fault = this.faultFor(data)
      if (fault === 'drop') return link.cut()
      link.dropReply ||= fault === 'drop-reply'
      link.frozen ||= fault === 'hold'
      link.pass(() => server.write(data))
    })
    server.on('data', (data) => (link.dropReply ? link.cut() : link.pass(() => client.write(data))))
    client.on('close', () => link.pass(() => server.destroySoon()))
    server.on('close', () =>
      link.pass(() => {
        client.destroySoon()
        if (client.destroyed) this.links.delete(link)
      }),
    )
  }

  private faultFor(data: Buffer): Fault | undefined {
    const { trap } = this
    if (this.heldMessage?.equals(data)) return 'hold'
    if (!trap || trap.sprung || trap.matching?.test(data.toString('latin1')) === false) return undefined
    trap.sprung = trap.skip-- === 0
    if (trap.sprung && trap.fault === 'hold') this.heldMessage = data
    return trap.sprung ? trap.fault : undefined
  }
}
