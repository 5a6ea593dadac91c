import { StoreError } from '@togglery/core'
import type { StoreClient } from '@togglery/core/store'
import { adopt, isBroken, sever } from './socket.js'
import type { Connection, Source } from './source.js'
import { Silence, Turns, unlessAborted } from './waiting.js'

/**
 * Each kind of work uses one connection at a time, and waits for no other kind: so a kill is never behind a reload
 * or a flush. `second` is the second try of a poll, and `upkeep` looks after the other connections.
 */
export type Lane = 'poll' | 'second' | 'write' | 'reload' | 'notes' | 'other' | 'upkeep'

export interface Request {
  lane: Lane
  writes: boolean
  /** How long to wait for a connection. */
  ms: number
  signal?: AbortSignal
  /** The idle connections are suspect: take a new one. */
  fresh?: boolean
  /** No one waits for it, so it keeps no process alive. */
  background?: boolean
}

export interface Lease {
  connection: Connection
  /** One of ours that had been idle, and may have died meanwhile. */
  reused: boolean
  /** Aborts when the caller gives up, or the last API has closed. */
  signal: AbortSignal
}

/** How long a connection beyond the first stays idle. */
const SPARE_MS = 5000
/** How long calls may go on after the last API has closed. */
const GRACE_MS = 1000
/** How long to wait for the application's connection to an SQLite file before opening a second. */
const SQLITE_WAIT_MS = 100

/**
 * Hands out connections. While an API is attached they are our own, because the application's pool is at its
 * fullest just when a kill is needed.
 */
export class Connections {
  readonly #clients = new Set<{ client: StoreClient }>()
  readonly #lanes = new Map<Lane, Turns>()
  readonly #calls = new Map<AbortController, Promise<unknown>>()
  #cuttingOff = false
  #idle: { connection: Connection; timer: NodeJS.Timeout }[] = []

  constructor(
    readonly source: Source,
    private readonly mayOwn: boolean,
  ) {}

  /** The time limit of the most patient API. Undefined while none is attached. */
  get timeout(): number | undefined {
    const timeouts = [...this.#clients].map(({ client }) => client.timeout)
    return timeouts.length > 0 ? Math.min(Math.max(...timeouts), 2 ** 31 - 1) : undefined
  }

  /** Whether calls go over connections of our own, as a rule. */
  get owns(): boolean {
    const { open, borrow, engine } = this.source
    return !borrow || (open !== undefined && this.mayOwn && this.#clients.size > 0 && engine !== 'SQLite')
  }

  attach(client: StoreClient): () => Promise<void> {
    const entry = { client }
    this.#clients.add(entry)
    return async () => {
      if (this.#clients.size === 1 && this.#clients.has(entry)) await this.#endCalls()
      this.#clients.delete(entry)
      if (this.#clients.size > 0) return
      await this.closeIdle()
    }
  }

  warn(message: string): void {
    for (const { client } of this.#clients) client.warn(message)
  }

  async closeIdle(): Promise<void> {
    const idle = this.#idle.splice(0)
    for (const { timer } of idle) clearTimeout(timer)
    await Promise.all(idle.map(({ connection }) => connection.end()))
  }

  use<T>(request: Request, work: (lease: Lease) => Promise<T>): Promise<T> {
    const call = new AbortController()
    const giveUp = () => call.abort(new Error('the call ran out of time'))
    if (request.signal?.aborted || (this.#cuttingOff && request.lane !== 'upkeep')) giveUp()
    request.signal?.addEventListener('abort', giveUp)
    const done = this.#use(request, call, work).finally(() => {
      request.signal?.removeEventListener('abort', giveUp)
      this.#calls.delete(call)
    })
    this.#calls.set(call, done)
    return done
  }

  /** A new connection, which is the caller's to end. */
  async open(signal: AbortSignal): Promise<Connection> {
    this.#assertAlive()
    signal.throwIfAborted()
    let connecting: object | undefined
    const cut = () => connecting && sever(connecting, 'it did not connect')
    const opening = (this.source.open as NonNullable<Source['open']>)((raw) => {
      adopt((connecting = raw))
      if (signal.aborted) queueMicrotask(cut)
    })
    try {
      const connection = await unlessAborted(opening, signal, (late) => late.end())
      // Again, because TLS brings another socket.
      adopt(connection.raw)
      return connection
    } catch (error) {
      cut()
      throw error
    }
  }

  /** Gives the calls under way a moment, and cuts them off. A second round is for ending those on the server. */
  async #endCalls(): Promise<void> {
    for (let round = 0; round < 2; round++) {
      let timer: NodeJS.Timeout | undefined
      const grace = new Promise<'over'>((resolve) => (timer = setTimeout(resolve, GRACE_MS, 'over')))
      while (
        this.#calls.size > 0 &&
        (await Promise.race([Promise.allSettled(this.#calls.values()), grace])) !== 'over'
      );
      clearTimeout(timer)
      this.#cuttingOff = true
      for (const call of [...this.#calls.keys()]) call.abort(new Error('the toggle API was closed'))
    }
    this.#cuttingOff = false
  }

  async #use<T>(request: Request, call: AbortController, work: (lease: Lease) => Promise<T>): Promise<T> {
    const { signal } = call
    // A transaction has one connection, so all its users take turns.
    const lane = this.source.inTransaction ? 'write' : request.lane
    const turns = this.#lanes.get(lane) ?? new Turns()
    this.#lanes.set(lane, turns)
    // Our sockets keep no process alive, so this does while a caller waits.
    const timer = setTimeout(() => call.abort(new Silence(request.ms)), request.ms)
    if (request.background) timer.unref()
    let endTurn: (() => void) | undefined
    try {
      endTurn = await turns.take(signal)
      const { connection, own, reused = false } = await this.#acquire(request, signal)
      clearTimeout(timer)
      try {
        return await work({ connection, reused, signal })
      } finally {
        await (own ? this.#keep(connection) : connection.end())
      }
    } finally {
      clearTimeout(timer)
      endTurn?.()
    }
  }

  async #acquire(request: Request, signal: AbortSignal): Promise<Acquired> {
    const { source } = this
    this.#assertAlive()
    if (source.engine === 'SQLite') return this.#ofFile(request, signal)
    if (!this.owns) return this.#borrow(request, signal)
    if (request.fresh) await this.closeIdle()
    try {
      return await this.#own(signal)
    } catch (error) {
      if (signal.aborted || !source.borrow) throw error
      // As when the server has no connection to spare. Those that the pool holds may still work.
      const borrowed = await this.#borrow(request, signal).catch(() => Promise.reject(error as Error))
      if (isBroken(borrowed.connection.raw)) return borrowed
      this.warn(
        `The SQL store could not open a connection of its own (${(error as Error).message}), so it borrows from ` +
          'your pool, where a kill may have to wait. Allow the database user a few more connections.',
      )
      return borrowed
    }
  }

  async #own(signal: AbortSignal): Promise<Acquired> {
    for (let idle; (idle = this.#idle.pop());) {
      const { connection, timer } = idle
      clearTimeout(timer)
      if (!isBroken(connection.raw)) return { connection, own: true, reused: true }
      void connection.end()
    }
    return { connection: await this.open(signal), own: true }
  }

  async #borrow({ lane }: Request, signal: AbortSignal): Promise<Acquired> {
    const urgent = lane !== 'other' && lane !== 'notes'
    const borrowing = (this.source.borrow as NonNullable<Source['borrow']>)(urgent)
    return { connection: await unlessAborted(borrowing, signal, (late) => late.end()), own: false }
  }

  /**
   * A file has one lock, and the pool's queue is the fair way to it, so we go to the head of that queue. A second
   * connection is for when the application does not let go of its one.
   */
  async #ofFile(request: Request, signal: AbortSignal): Promise<Acquired> {
    const { open, writesBeside } = this.source
    const beside = open && this.mayOwn && this.#clients.size > 0 && (writesBeside || !request.writes)
    if (!beside) return this.#borrow(request, signal)
    const brief = new AbortController()
    const timer = setTimeout(() => brief.abort(), this.#idle.length > 0 ? 1 : SQLITE_WAIT_MS)
    try {
      return await this.#borrow(request, brief.signal)
    } catch (error) {
      if (!brief.signal.aborted) throw error
    } finally {
      clearTimeout(timer)
    }
    const second = await this.#own(signal).catch(() => undefined)
    // Without the write-ahead log, even our reads would hold up the application's writes.
    const mode = await second?.connection.query('rows', 'pragma journal_mode', []).catch(() => undefined)
    if (second && (mode as { journal_mode: string }[] | undefined)?.[0]?.journal_mode === 'wal') return second
    await second?.connection.end()
    return this.#borrow(request, signal)
  }

  async #keep(connection: Connection): Promise<void> {
    const wanted = this.#clients.size > 0 || !this.source.borrow
    if (!wanted || isBroken(connection.raw) || this.source.ended()) return connection.end()
    const timer = setTimeout(() => {
      if (this.owns && this.#clients.size > 0 && this.#idle.length === 1 && !this.source.ended())
        return void timer.refresh()
      this.#idle = this.#idle.filter((idle) => idle.connection !== connection)
      void connection.end()
    }, SPARE_MS).unref()
    this.#idle.push({ connection, timer })
  }

  #assertAlive(): void {
    const ended = this.source.ended()
    if (!ended) return
    void this.closeIdle()
    throw new StoreError('STORE_UNAVAILABLE', `${ended} Close the toggle API first.`)
  }
}

interface Acquired {
  connection: Connection
  own: boolean
  reused?: boolean
}
