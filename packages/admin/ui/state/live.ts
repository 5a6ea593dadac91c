import { apiAddress, connection, sawRevision } from './api.js'
import { cell } from './cell.js'

/** Counts up whenever what is on the screen may be out of date. */
export const generation = cell(0)

export const reload = () => generation.set(generation.get() + 1)

const GATHER_MS = 250
/** An open page must not keep the application busy while a script changes feature after feature. */
const LEAST_GAP_MS = 1500
const FALLBACK_MS = 5000
/** The server ends a stream each minute, and greets the next. One that is silent for longer is dead. */
const SILENCE_MS = 75_000

export function listenForChanges(): void {
  let source: EventSource | undefined
  let due: ReturnType<typeof setTimeout> | undefined
  let heard = false
  let heardAt = 0
  let reloadedAt = -Infinity

  function news({ lastEventId }: MessageEvent): void {
    heard = true
    heardAt = Date.now()
    sawRevision(Number(lastEventId))
    due ??= setTimeout(
      () => {
        due = undefined
        reloadedAt = performance.now()
        reload()
      },
      Math.max(GATHER_MS, reloadedAt + LEAST_GAP_MS - performance.now()),
    )
  }

  // A browser allows few connections to one server, so hidden tabs give theirs up.
  function connect(): void {
    source?.close()
    heard = false
    source = document.hidden ? undefined : new EventSource(apiAddress('events'))
    source?.addEventListener('change', news)
    source?.addEventListener('status', news)
    source?.addEventListener('error', () => (heard = false))
  }

  // Where the stream is down, or a proxy holds it back, the page polls.
  setInterval(() => {
    if (heard && Date.now() - heardAt > SILENCE_MS) connect()
    if (document.hidden || (heard && connection.get() === 'ok')) return
    reload()
    if (source?.readyState === EventSource.CLOSED) connect()
  }, FALLBACK_MS)
  document.addEventListener('visibilitychange', connect)
  connect()
}
