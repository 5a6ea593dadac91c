import { route, type Call } from '../http/route.js'
import { revisionOf, storeOf, storeStatus } from './store.js'

const TICK_MS = 2000
/** The client then connects again, and so is authorized again. */
const LIFETIME_MS = 60_000
/** Events that a client may leave unread. It is then dropped, and told to reload when it returns. */
const BACKLOG = 1000

function changeStream({ toggles, request, streams }: Call): ReadableStream<Uint8Array> {
  const encoder = new TextEncoder()
  const endsAt = Date.now() + LIFETIME_MS
  let stop = () => {}
  return new ReadableStream({
    start(controller) {
      const write = (text: string) => controller.enqueue(encoder.encode(`${text}\n\n`))
      const send = (event: string, data: object) =>
        write(`event: ${event}\nid: ${revisionOf(toggles)}\ndata: ${JSON.stringify(data)}`)
      const end = () => {
        stop()
        controller.close()
      }
      let health: string | undefined
      const tick = () => {
        if (streams.closed || Date.now() > endsAt) return end()
        const { healthy } = toggles.status()
        const status = { healthy, state: storeStatus(toggles)?.state ?? 'ok' }
        // A comment keeps proxies from closing an idle connection.
        if (health === JSON.stringify(status)) return write(':')
        health = JSON.stringify(status)
        send('status', { ...status, revision: revisionOf(toggles) })
      }
      const timer = setInterval(tick, TICK_MS)
      const unlisten = toggles.on('change', ({ provider, name = null, action, revision, entry }) => {
        if ((controller.desiredSize ?? 0) < -BACKLOG) return end()
        send('change', { provider, name, action, revision, actor: entry?.actor ?? null })
      })
      stop = () => {
        clearInterval(timer)
        unlisten()
        streams.open.delete(end)
      }
      streams.open.add(end)

      write('retry: 1000')
      const seen = request.headers.get('last-event-id')
      const revision = revisionOf(toggles)
      if (seen !== null && seen !== String(revision)) {
        send('change', {
          provider: storeOf(toggles)?.provider,
          name: null,
          action: 'reload',
          revision,
          actor: null,
        })
      }
      tick()
    },
    cancel: () => stop(),
  })
}

export const streamEvents = route({
  id: 'streamEvents',
  method: 'GET',
  path: '/api/events',
  access: 'read',
  summary: 'Server-sent events: `change` for each change, and `status` at the start and when health changes',
  gives: { type: 'text/event-stream' },
  handle: (call) =>
    new Response(call.request.method === 'HEAD' ? null : changeStream(call), {
      headers: {
        'content-type': 'text/event-stream',
        // These keep compression middleware and nginx from holding events back.
        'cache-control': 'no-store, no-transform',
        'x-accel-buffering': 'no',
        // Else a client would reconnect over the same socket, and a closing server would never be rid of it.
        connection: 'close',
      },
    }),
})
