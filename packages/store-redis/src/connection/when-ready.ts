import { StoreError } from '@togglery/core'
import type { EventEmitter } from 'node:events'
import { describeClient, type RedisClient } from './client.js'

const LONGEST_WAIT_MS = 10_000

// One wait a client, however many stores and calls share it.
const waits = new WeakMap<RedisClient, Promise<void>>()

export function unavailable(client: RedisClient, why: string, cause?: unknown): StoreError {
  return new StoreError('STORE_UNAVAILABLE', `The store (${describeClient(client)}) is unavailable: ${why}`, {
    cause,
  })
}

/** Settles with the client's next attempt to connect. */
export function whenReady(client: RedisClient): Promise<void> {
  if (client.status === 'ready') return Promise.resolve()
  const wait = waits.get(client) ?? nextAttempt(client).finally(() => waits.delete(client))
  waits.set(client, wait)
  return wait
}

function nextAttempt(client: RedisClient): Promise<void> {
  const events: EventEmitter = client
  return new Promise((resolve, reject) => {
    const settle = (error?: StoreError) => {
      clearTimeout(timer)
      events.off('ready', ready).off('error', failed).off('close', closed).off('end', closed)
      if (error) reject(error)
      else resolve()
    }
    const ready = () => settle()
    const closed = () => settle(unavailable(client, 'the connection was closed.'))
    const failed = (error: NodeJS.ErrnoException) =>
      settle(unavailable(client, error.message || String(error.code), error))
    const timer = setTimeout(
      () => settle(unavailable(client, 'it does not answer.')),
      LONGEST_WAIT_MS,
    ).unref()
    events.on('ready', ready).on('error', failed).on('close', closed).on('end', closed)
    // With `lazyConnect`, the first command would do this. A failure arrives as an event.
    if (client.status === 'wait') client.connect().catch(() => {})
  })
}
