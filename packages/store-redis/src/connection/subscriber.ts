import type { FeatureJournal } from '@togglery/core/store'
import type { Connection } from './connection.js'
import { Line } from './line.js'

type Listener = Parameters<NonNullable<FeatureJournal['subscribe']>>[0]

const LONGEST_SILENCE_MS = 5000
const BEATS_A_PATIENCE = 3
/** After how many beats without a message a probe is sent, and the line is replaced. */
const PROBE_AFTER = 2
const REPLACE_AFTER = 5
/** A commit's message is its revision. */
const PROBE = 'probe'
const LONGEST_RETRY_MS = 2000
/** An ACL that forbids the channel will not change in a moment. */
const FORBIDDEN_RETRY_MS = 60_000

const isReply = (error: unknown): error is Error => error instanceof Error && error.name === 'ReplyError'

/**
 * Listens for commits on a line of its own. That a server takes a subscription does not show that messages arrive,
 * so it publishes a probe whenever the channel is quiet, and starts again when none comes. One probe serves all.
 */
export class Subscriber {
  private line: Line | undefined
  private timer: NodeJS.Timeout | undefined
  private failures = 0
  private up = false
  private closed = false

  constructor(
    private readonly connection: Connection,
    private readonly channel: () => string,
    private readonly listener: Listener,
  ) {
    void this.start()
  }

  close(): void {
    this.closed = true
    this.hangUp()
  }

  private get patience(): number {
    return Math.min(this.connection.apis.shortestTimeout, LONGEST_SILENCE_MS)
  }

  private async start(): Promise<void> {
    const { dialer, apis } = this.connection
    let line: Line | undefined
    try {
      await dialer.prepare()
      if (this.closed) return
      const patience = () => ({ doubt: this.patience, giveUp: this.patience, idle: Infinity })
      line = this.line = new Line(dialer, patience, () => this.line === line && this.retry())
      await this.listen(line)
    } catch (error) {
      if (this.line !== line) return
      if (!isReply(error) || !error.message.startsWith('NOPERM')) return this.retry()
      apis.warn(
        `Changes arrive only by polling: the ACL of this Redis user must allow SUBSCRIBE and the channel ${this.channel()}.`,
      )
      this.retry(FORBIDDEN_RETRY_MS)
    }
  }

  private async listen(line: Line): Promise<void> {
    const { connection } = this
    const channel = this.channel()
    let quiet = PROBE_AFTER - 1
    let probing = true
    line.redis.on('message', (_: string, message: string) => {
      if (this.line !== line) return
      quiet = this.failures = 0
      this.setUp(true)
      if (message !== PROBE) this.listener.notify()
    })
    await line.run((redis) => redis.subscribe(channel))
    if (this.line !== line) return

    // Where the ACL allows no probe, another's message is the evidence, and a ping shows that the line lives.
    const ping = () => {
      const heard = () => (quiet = this.failures = 0)
      // A refusal shows that as well as a pong does.
      line.run((redis) => redis.ping()).then(heard, (error) => isReply(error) && heard())
    }
    const beat = () => {
      const silent = ++quiet >= REPLACE_AFTER
      if (silent) connection.dialer.failed(line.redis)
      if (silent || !line.usable || connection.dialer.client.status === 'end') return this.retry()
      if (quiet < PROBE_AFTER) return
      if (!probing) return ping()
      connection
        .send((redis) => redis.publish(channel, PROBE), { background: true })
        .catch(({ cause }: Error) => {
          if (!isReply(cause) || !/^(NOPERM|ERR unknown)/.test(cause.message)) return
          probing = false
          ping()
        })
    }
    this.timer = setInterval(beat, this.patience / BEATS_A_PATIENCE).unref()
    beat()
    this.listener.notify()
  }

  private setUp(up: boolean): void {
    if (up !== this.up) this.listener.connected((this.up = up))
  }

  private retry(delay = Math.min(50 * 2 ** this.failures++, LONGEST_RETRY_MS, this.patience)): void {
    if (this.closed) return
    this.hangUp()
    this.timer = setTimeout(() => void this.start(), delay * (0.5 + Math.random() / 2)).unref()
    this.setUp(false)
  }

  private hangUp(): void {
    const { line } = this
    this.line = undefined
    clearTimeout(this.timer)
    line?.close()
  }
}
