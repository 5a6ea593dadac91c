import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { Webhook } from 'standardwebhooks'
import { expect, onTestFinished } from 'vitest'

export const newSecret = () => `whsec_${randomBytes(32).toString('base64')}`

/** A receiver on loopback. Set `answer` to a status, or to a function that gives one or answers by itself. */
export async function startReceiver() {
  const secret = newSecret()
  const server = createServer(async (request, response) => {
    const raw = await text(request).catch(() => undefined)
    if (raw === undefined) return
    const { headers, url } = request
    const attempt = { id: headers['webhook-id'], url, headers, raw, body: JSON.parse(raw), response }
    receiver.attempts.push(attempt)
    const { answer } = receiver
    const status = typeof answer === 'function' ? await answer(attempt, response) : answer
    if (typeof status !== 'number') return
    if (status < 300) receiver.accepted.push(attempt)
    // As many servers do, it repeats the address in its error page.
    response.writeHead(status).end(status < 300 ? undefined : `Cannot POST ${url}`)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const stop = () => void server.close().closeAllConnections()
  onTestFinished(stop)
  const host = `127.0.0.1:${server.address().port}`
  const receiver = {
    host,
    hook: { url: `http://${host}/hidden-path?token=hidden-query`, secret },
    answer: 204,
    attempts: [],
    accepted: [],
    stop,
    /** The bodies that it has accepted, each verified. */
    events: () => receiver.accepted.map(({ raw, headers }) => new Webhook(secret).verify(raw, headers)),
    names: () => receiver.events().map(({ data }) => data.name),
    texts: () => receiver.events().map((body) => body.text),
    /** Waits until it has accepted that many. */
    has: (count) =>
      expect.poll(() => receiver.accepted.length, { interval: 10 }).toBeGreaterThanOrEqual(count),
  }
  return receiver
}
