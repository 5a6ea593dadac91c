import { once } from 'node:events'
import { createServer } from 'node:http'
import { onTestFinished } from 'vitest'

/** Serves on loopback until the test ends. */
export async function listen(listener) {
  const server = createServer(listener).listen({ port: 0, host: '127.0.0.1', backlog: 2048 })
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return clientOf(server)
}

export function clientOf(server) {
  const url = `http://127.0.0.1:${server.address().port}`
  const get = (path = '/', headers = {}) => fetch(url + path, { headers, redirect: 'manual' })
  return { url, get, json: async (path?, headers?) => (await get(path, headers)).json() }
}
