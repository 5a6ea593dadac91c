import { StoreError, ToggleError } from '@togglery/core'
import type { Redis } from 'ioredis'
import type { AttachedApis } from './attached-apis.js'
import { describeClient, isCluster } from './client.js'
import type { Dialer } from './dialer.js'
import { Line, type Patience } from './line.js'
import { unavailable } from './when-ready.js'

const MOST_TRIES = 3
const MOST_REDIRECTIONS = 5
const IDLE_MS = 30_000
/** Nothing says when a repository without an API is done. */
const UNATTACHED_IDLE_MS = 1000
/** Refusals that a new connection may not meet, as it can lead to another server. */
const WRONG_SERVER = /(^|[ -])(READONLY|CLUSTERDOWN|MASTERDOWN) /

export interface SendOptions {
  /** Marks a commit. It is not sent once this is aborted, and fails with a coded error only if it had no effect. */
  commit?: AbortSignal
  /** It would do harm if a second copy arrived late. */
  once?: boolean
  /** No caller waits for it. */
  background?: boolean
}

const isRefusal = (error: unknown): error is Error =>
  error instanceof ToggleError || (error instanceof Error && error.name === 'ReplyError')

/**
 * Sends commands on a line of the store's own, so they never wait behind the application's. A command that meets
 * silence for a third of the timeout is sent on a new line as well, and the first answer counts: so a dead socket
 * fails no call, and a slow server loses none.
 */
export class Connection {
  private readonly lines = new Set<Line>()
  private detaches = 0

  constructor(
    readonly dialer: Dialer,
    readonly apis: AttachedApis,
  ) {
    apis.onLastDetach(() => {
      this.detaches++
      this.hangUp()
    })
  }

  async send<T>(command: (redis: Redis) => Promise<T>, options: SendOptions = {}): Promise<T> {
    // A caller's process is kept alive by the application's client, unless that is lazy and has never connected.
    const awaited = !options.background && this.dialer.client.status === 'wait'
    const keepAlive = awaited ? setInterval(() => {}, IDLE_MS) : undefined
    try {
      await this.dialer.prepare().catch((error: unknown) => {
        this.hangUp()
        throw error
      })
      return await this.race(command, options)
    } finally {
      clearInterval(keepAlive)
    }
  }

  private race<T>(command: (redis: Redis) => Promise<T>, { commit, once }: SendOptions): Promise<T> {
    const { dialer, detaches } = this
    let triesLeft = MOST_TRIES
    let redirections = 0
    let underWay = 0
    /** Copies that were sent, and may have run. */
    let unanswered = 0
    let settled = false

    return new Promise<T>((resolve, reject) => {
      const attempt = async (): Promise<void> => {
        let line: Line | undefined
        let wasOpen = false
        let sent = false
        let followed = false
        const again = () => {
          const over = settled || commit?.aborted || detaches !== this.detaches
          if (over || followed || triesLeft === 0 || (once && unanswered > 0)) return
          followed = true
          void attempt()
        }
        const sendOn = (redis: Redis) => {
          if (settled || commit?.aborted) throw new Error('the call was given up before it was sent.')
          sent = true
          unanswered++
          return command(redis)
        }
        triesLeft--
        underWay++
        try {
          line = this.line()
          wasOpen = line.opened
          resolve(await line.run(sendOn, again))
          settled = true
        } catch (error) {
          const refused = sent && isRefusal(error)
          const mayDiffer = wasOpen || isCluster(dialer.client)
          let final = refused
          if (refused) unanswered--
          if (
            line &&
            refused &&
            redirections++ < MOST_REDIRECTIONS &&
            dialer.redirect(error.message, line.redis)
          ) {
            triesLeft++
            final = false
          } else if (line && refused && mayDiffer && WRONG_SERVER.test(error.message)) {
            dialer.failed(line.redis)
            final = false
          }
          if (refused && !final) line?.retire()
          if (!final && mayDiffer) again()
          if (--underWay > 0 && !final) return
          settled = true
          const failure = this.coded(error)
          // Core takes a coded error to mean that nothing was written.
          reject(commit && unanswered > 0 ? new Error(failure.message, { cause: error }) : failure)
        }
      }
      void attempt()
    })
  }

  /** The oldest that answers, so that a spare one goes idle. */
  private line(): Line {
    for (const line of this.lines) if (line.usable) return line
    const line: Line = new Line(this.dialer, this.patience, () => this.lines.delete(line))
    this.lines.add(line)
    return line
  }

  private readonly patience = (): Patience => ({
    doubt: this.apis.shortestTimeout / MOST_TRIES,
    giveUp: this.apis.longestTimeout,
    idle: this.apis.any ? IDLE_MS : UNATTACHED_IDLE_MS,
  })

  private hangUp(): void {
    for (const line of this.lines) line.retire()
  }

  private coded(error: unknown): ToggleError {
    if (error instanceof ToggleError) return error
    const { client } = this.dialer
    const { message, code } = error as NodeJS.ErrnoException
    if (/(^|[ -])READONLY /.test(message)) {
      const problem = `The store (${describeClient(client)}) is a read-only replica. Write to its master.`
      return new StoreError('STORE_READ_ONLY', problem, { cause: error })
    }
    return unavailable(
      client,
      /The ACL of this Redis user must allow \w+\./.exec(message)?.[0] ?? (message || String(code)),
      error,
    )
  }
}
