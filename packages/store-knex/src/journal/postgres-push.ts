import { randomBytes } from 'node:crypto'
import type { EventEmitter } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import type { FeatureJournal } from '@togglery/core/store'
import type { Connection } from '../connections/source.js'
import { unlessAborted } from '../connections/waiting.js'
import type { Database } from '../sql/database.js'
import { doubleQuote, type TableName } from '../sql/dialect.js'
import { regclassName } from '../sql/postgres.js'
import type { Session } from '../sql/session.js'

type Listener = Parameters<NonNullable<FeatureJournal['subscribe']>>[0]

const HEARTBEAT_MS = 5000
const LONGEST_PAUSE_MS = 10_000
/** Behind a pooler, trying again soon would only leave more of its connections listening for no one. */
const POOLER_PAUSE_MS = 600_000

// Named after the schema that the table is found in, or would be made in, so that every spelling of it agrees.
const CHANNEL = `'togglery_' || left(encode(sha256(convert_to(coalesce(
  (select nspname::text from pg_class join pg_namespace n on n.oid = relnamespace where pg_class.oid = to_regclass(?)),
  ?::text, current_schema()::text, '') || '.' || ?::text, 'UTF8')), 'hex'), 32)`

const channelBindings = (table: TableName) => [regclassName(table), table.schema ?? null, table.name]

/** Tells the listeners, when and if the transaction commits. */
export async function announce(session: Session, table: TableName): Promise<void> {
  await session.select(`select pg_notify(${CHANNEL}, '')`, channelBindings(table))
}

/** False where we cannot know how to open a connection of our own. */
export const canListen = ({ dialect, connections }: Database): boolean =>
  dialect.name === 'PostgreSQL' && connections.source.open !== undefined

/**
 * LISTEN on a connection of its own, which keeps no process alive. A pooler accepts LISTEN and then delivers nothing,
 * so the only evidence is a notification: we keep sending ourselves one, over another connection.
 */
export class PostgresListener {
  readonly #stopped = new AbortController()
  readonly #testChannel = `togglery_test_${randomBytes(12).toString('hex')}`
  #everHeard = false

  constructor(
    private readonly db: Database,
    private readonly table: TableName,
    private readonly listener: Listener,
  ) {
    // Ends by the abort of its pause.
    this.#keepListening().catch(() => {})
  }

  stop(): void {
    this.#stopped.abort()
  }

  /** The time between tests. With it, a silent link is replaced well within three times an API's `timeout`. */
  get #beat(): number {
    return Math.min(HEARTBEAT_MS, this.db.connections.timeout ?? HEARTBEAT_MS)
  }

  async #keepListening(): Promise<void> {
    const { signal } = this.#stopped
    for (let pause = 100; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      const started = performance.now()
      // Polling goes on meanwhile, and reports the outage if there is one.
      const deaf = await this.#listen().then(
        () => true,
        () => false,
      )
      signal.throwIfAborted()
      this.listener.connected(false)
      if (performance.now() - started > this.#beat) pause = 100
      if (deaf && !this.#everHeard) {
        pause = POOLER_PAUSE_MS
        this.db.connections.warn(
          `Notifications from ${this.db.describe()} do not arrive, as behind PgBouncer in transaction mode. ` +
            'Changes come with the next poll. Connect to the database directly, or set "push: false".',
        )
      }
      await sleep(pause * (0.5 + Math.random() / 2), undefined, { ref: false, signal })
    }
  }

  /** Rejects when the connection fails, stalls or is stopped. Resolves if it answers, but hears nothing. */
  async #listen(): Promise<void> {
    const lost = new AbortController()
    const { signal } = lost
    const drop = () => lost.abort()
    // A silent link raises no error, so each step has a time limit.
    const within = <T>(ms: number, step: Promise<T>) => {
      const timer = setTimeout(drop, ms).unref()
      return unlessAborted(step, signal, () => {}).finally(() => clearTimeout(timer))
    }
    const patience = this.db.connections.timeout ?? HEARTBEAT_MS
    this.#stopped.signal.addEventListener('abort', drop)
    let connection: Connection | undefined
    try {
      const channel = await this.#channel()
      const own = (connection = await within(patience, this.db.connections.open(signal)))
      const both = (verb: string) => {
        const sql = [channel, this.#testChannel].map((name) => `${verb} ${doubleQuote(name)}`).join('; ')
        return own.query('nothing', sql, [])
      }
      let heard = () => {}
      const events = own.raw as EventEmitter
      events.on('error', drop).on('end', drop)
      events.on('notification', (message: { channel: string }) => {
        if (message.channel === this.#testChannel) heard()
        else if (message.channel === channel && !signal.aborted) this.listener.notify()
      })
      await within(patience, both('listen'))

      for (let first = true; ; first = false) {
        let arrived = false
        const arrival = new Promise<void>((resolve) => (heard = () => resolve(void (arrived = true))))
        const test = `select pg_notify('${this.#testChannel}', '')`
        await within(patience, this.db.glance(test, { lane: 'upkeep', setUp: true, background: true }))
        await Promise.race([arrival, sleep(this.#beat / 4, undefined, { ref: false })])
        // A server that is merely slow sends the notification before it answers this.
        if (!arrived) await within(patience / 2, own.query('nothing', 'select 1', []))
        if (!arrived) return void (await within(patience, both('unlisten')))
        signal.throwIfAborted()
        this.#everHeard = true
        if (first) this.listener.connected(true)
        if (first) this.listener.notify()
        await sleep(this.#beat, undefined, { ref: false, signal })
      }
    } finally {
      this.#stopped.signal.removeEventListener('abort', drop)
      drop()
      await connection?.end()
    }
  }

  /** Asked as a write would ask it, with the same search path. */
  async #channel(): Promise<string> {
    const [row] = await this.db.read(
      (session) => session.select(`select ${CHANNEL} as channel`, channelBindings(this.table)),
      { lane: 'upkeep', setUp: true, background: true },
    )
    return String(row?.channel)
  }
}
