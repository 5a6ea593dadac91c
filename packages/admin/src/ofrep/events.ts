import type { ToggleApi } from '@togglery/core'
import { isSameOrigin } from '../access/cross-site.js'
import { revisionOf } from '../api/store.js'
import { OFREP_EVENTS, OFREP_FLAGS } from '../http/paths.js'
import { route, type Call } from '../http/route.js'
import { normalizeBasePath } from '../options.js'
import { Audience } from '../streams/audience.js'
import { frames, streamResponse, type EventStream } from '../streams/event-stream.js'

/** Long, because the web provider calls itself stale from the first time that a stream ends. */
const LIFETIME_MS = 3_600_000
/** A provider does not repeat a fetch that failed, and a conditional changes without an event. */
const REMINDER_MS = 60_000
/** Each event brings a bulk request back, so a crowd is told a group at a time. */
const GROUP = 50
const GROUP_GAP_MS = 50

/** The providers that listen for when to ask again. They learn the revision, as with any reply, and nothing else. */
export class OfrepAudience extends Audience {
  private readonly toldAt = new WeakMap<EventStream, number>()
  private readonly waiting = new Set<EventStream>()
  private pause: ReturnType<typeof setTimeout> | undefined

  constructor(toggles: ToggleApi) {
    super(toggles, 'ofrepStreams', LIFETIME_MS)
  }

  /** Something may have changed between the provider's request and this one, or while it was away. */
  protected greet(stream: EventStream): void {
    this.send(frames('retry: 1000'), [stream])
    this.tell([stream])
  }

  protected changed(): void {
    this.enqueue(this.streams)
  }

  protected tick(): void {
    this.send(frames(':'))
    const due = Date.now() - REMINDER_MS
    this.enqueue(this.streams.filter((stream) => (this.toldAt.get(stream) ?? 0) <= due))
  }

  private enqueue(streams: EventStream[]): void {
    for (const stream of streams) this.waiting.add(stream)
    if (this.pause === undefined) this.tellNextGroup()
  }

  private tellNextGroup(): void {
    const group = [...this.waiting].slice(0, GROUP)
    for (const stream of group) this.waiting.delete(stream)
    this.tell(group)
    this.pause = this.waiting.size > 0 ? setTimeout(() => this.tellNextGroup(), GROUP_GAP_MS) : undefined
  }

  /** The provider sends `etag` back, so that an instance which is behind this one waits before it answers. */
  private tell(streams: EventStream[]): void {
    const data = { type: 'refetchEvaluation', etag: String(revisionOf(this.toggles)) }
    this.send(frames(`data: ${JSON.stringify(data)}`), streams)
    for (const stream of streams) this.toldAt.set(stream, Date.now())
  }
}

/** The `eventStreams` of a bulk reply. The request's own parameters are kept, as they may be meant for `authorize`. */
export function eventStreamsFor({ request, user }: Call): object[] {
  const { headers } = request
  const { pathname, searchParams: query } = new URL(request.url)
  query.delete('flagConfigEtag')
  query.delete('flagConfigLastModified')
  if (user.ticket) query.set('ticket', user.ticket)
  const cutOff = normalizeBasePath(headers.get('x-forwarded-prefix') ?? '')
  const base = normalizeBasePath(cutOff + pathname.slice(0, pathname.lastIndexOf(OFREP_FLAGS)))
  const requestUri = `${base}${OFREP_EVENTS}${query.size > 0 ? `?${query}` : ''}`
  // Without an origin the provider takes that of its base URL, and throws if a page gave it only a path.
  const page = headers.get('origin') ?? ''
  const origin = URL.canParse(page) && isSameOrigin(request) ? page : undefined
  return [{ type: 'sse', endpoint: { origin, requestUri } }]
}

export const streamOfrepEvents = route({
  id: 'streamOfrepEvents',
  method: 'GET',
  path: OFREP_EVENTS,
  access: 'evaluate',
  summary: 'OFREP: server-sent events that say when to evaluate again. A bulk reply has the address',
  gives: { type: 'text/event-stream' },
  handle: ({ request, audiences }) => streamResponse(request, () => audiences.ofrep.join(request)),
})
