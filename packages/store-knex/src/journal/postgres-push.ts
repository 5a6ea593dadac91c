import type { EventEmitter } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import type { FeatureJournal } from '@togglery/core/store'
import type { Database } from '../sql/database.js'
import { doubleQuote, type TableName } from '../sql/dialect.js'
import { postgres, regclassName } from '../sql/postgres.js'
import type { Session } from '../sql/session.js'

type Listener = Parameters<NonNullable<FeatureJournal['subscribe']>>[0]

/** What we use of pg's `Client`. */
interface PgClient extends EventEmitter {
  connect(): Promise<unknown>
  query(sql: string): Promise<unknown>
  end(): Promise<void>
  /** Since pg 8.7. With an older one, the connection keeps a process alive until `close()`. */
  unref?(): void
}

/** Where knex keeps what it connects with. */
interface PgSource {
  driver: { Client: new (settings: object) => PgClient }
  config: { connectionPool?: { options?: object } }
  connectionSettings: object
  connectionConfigProvider?: () => object | Promise<object>
}

const HEARTBEAT_MS = 5000
const ANSWER_MS = 5000
const LONGEST_PAUSE_MS = 10_000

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
export function canListen({ client, nested }: Database): boolean {
  const { connectionPool } = client.config as PgSource['config']
  return client.driverName === 'pg' && !nested && (!connectionPool || connectionPool.options !== undefined)
}

async function newClient(db: Database): Promise<PgClient> {
  const source = db.client as unknown as PgSource
  const settings =
    source.config.connectionPool?.options ??
    (await source.connectionConfigProvider?.()) ??
    source.connectionSettings
  return new source.driver.Client(settings)
}

/** Listens on one connection until that fails, stalls or is stopped. */
async function hold(client: PgClient, channel: string, listener: Listener, stop: AbortSignal): Promise<void> {
  const lost = new AbortController()
  const drop = () => {
    lost.abort()
    postgres.sever?.(client)
  }
  // A silent link raises no error, so each step has a time limit.
  const inTime = async (step: Promise<unknown>) => {
    const timer = setTimeout(drop, ANSWER_MS).unref()
    await step.finally(() => clearTimeout(timer))
  }
  const leave = () => {
    // Says goodbye, which spares the server's log a warning, but does not wait for the answer.
    client.end().catch(() => {})
    drop()
  }
  client.on('error', drop).on('end', drop)
  client.on('notification', () => stop.aborted || listener.notify())
  stop.addEventListener('abort', leave)
  try {
    const connecting = client.connect()
    client.unref?.()
    await inTime(connecting)
    await inTime(client.query(`listen ${doubleQuote(channel)}`))
    listener.connected(true)
    listener.notify()
    for (;;) {
      await sleep(HEARTBEAT_MS, undefined, { ref: false, signal: lost.signal })
      await inTime(client.query('select 1'))
    }
  } finally {
    stop.removeEventListener('abort', leave)
    drop()
  }
}

/** LISTEN on a connection of its own, which takes no place in the application's pool and keeps no process alive. */
export function listen(db: Database, table: TableName, listener: Listener): () => void {
  const stopped = new AbortController()
  const { signal } = stopped

  async function keepListening(): Promise<void> {
    for (let pause = 100; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      const started = performance.now()
      try {
        // Asked through the pool, whose connections have the application's search path.
        const [row] = await db.select(`select ${CHANNEL} as channel`, channelBindings(table))
        const client = await newClient(db)
        if (!signal.aborted) await hold(client, String(row?.channel), listener, signal)
      } catch {
        // Polling goes on meanwhile, and reports the outage if there is one.
        if (!signal.aborted) listener.connected(false)
      }
      if (performance.now() - started > HEARTBEAT_MS) pause = 100
      await sleep(pause * (0.5 + Math.random() / 2), undefined, { ref: false, signal })
    }
  }

  // Ends by the abort of its pause.
  keepListening().catch(() => {})
  return () => stopped.abort()
}
