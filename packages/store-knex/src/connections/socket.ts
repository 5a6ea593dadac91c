import type { Socket } from 'node:net'

/** Where pg, mysql2 and mysql keep their sockets. */
interface Raw {
  connection?: { stream?: Socket }
  stream?: Socket
  _socket?: Socket
  /** Knex's mark for a connection that the pool must not hand out again. */
  __knex__disposed?: unknown
  on?(event: 'error', listener: (error: Error) => void): unknown
}

const socketOf = (raw: Raw) => raw.connection?.stream ?? raw.stream ?? raw._socket

export const isBroken = (raw: Raw): boolean => Boolean(raw.__knex__disposed || socketOf(raw)?.destroyed)

/** For a connection outside any pool: it keeps no process alive, and its failure ends none. */
export function adopt(raw: Raw): void {
  raw.on?.('error', (error) => (raw.__knex__disposed = error))
  socketOf(raw)?.unref?.()
}

/** Closes a connection at once, without a word to a server that may not be listening. */
export function sever(raw: Raw, reason: string): void {
  raw.__knex__disposed = reason
  // A driver's pool does not listen to a connection that it has lent.
  raw.on?.('error', () => {})
  socketOf(raw)?.destroy?.()
}

/** Says goodbye, which spares the server's log a warning, but does not wait for the answer. */
export async function hangUp(raw: Raw, goodbye: () => unknown): Promise<void> {
  const said = (async () => goodbye())().catch(() => {})
  if (!socketOf(raw)) return void (await said)
  await new Promise((resolve) => process.nextTick(resolve))
  sever(raw, 'it was closed')
}
