import { createToggleApi } from '@togglery/core'
import { RedisFeatureRepository } from '@togglery/store-redis'
import { Redis } from 'ioredis'
import { randomBytes } from 'node:crypto'
import { onTestFinished } from 'vitest'
import { RedisServer } from '../../../test/support/redis-servers.js'
import { TcpProxy } from '../../../test/support/tcp-proxy.js'
import { silentLogger } from '../../../test/support/store-suites/rig.js'

export const uniqueName = () => `togglery_test_${randomBytes(6).toString('hex')}`

export const users = (count, from = 0) =>
  Array.from({ length: count }, (_, index) => ({ type: 'user', id: String(from + index) }))

/** Closes the client when the test ends. */
export function own(client) {
  onTestFinished(() => client.disconnect())
  return client.on('error', () => {})
}

export const connect = (url, options = {}) => own(new Redis(url, options))

/** A store whose keys are deleted when the test ends. */
export function storeOn(client, options = { prefix: uniqueName() }) {
  const repository = new RedisFeatureRepository(client, options)
  onTestFinished(() => repository.rollback())
  return repository
}

export async function apiOn(repository, options = {}) {
  const toggles = createToggleApi({ repository, logger: silentLogger, timeout: 30, ...options })
  onTestFinished(() => toggles.close())
  await toggles.ready()
  return toggles
}

export async function ownServer(config = []) {
  const server = await RedisServer.start(config)
  onTestFinished(() => server.stop())
  return server
}

export async function proxyTo(url) {
  const proxy = await TcpProxy.start(url)
  onTestFinished(() => proxy.close())
  return proxy
}

/** Subscribes, and counts the notifications that come after the one for connecting. */
export async function listen(repository) {
  const heard = { count: -1, up: false }
  await new Promise((resolve) => {
    const notify = () => resolve(heard.count++)
    onTestFinished(repository.journal.subscribe({ notify, connected: (up) => (heard.up = up) }))
  })
  return heard
}

export async function keysLike(client, pattern) {
  return (await client.scanStream({ match: pattern, count: 1000 }).toArray()).flat()
}
