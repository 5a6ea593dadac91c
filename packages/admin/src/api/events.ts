import type { ChangeEvent, ToggleApi } from '@togglery/core'
import { route } from '../http/route.js'
import { Audience } from '../streams/audience.js'
import { frames, streamResponse, type EventStream } from '../streams/event-stream.js'
import { revisionOf, storeOf, storeStatus } from './store.js'

const LIFETIME_MS = 60_000
/** A burst of more changes than this is one event, which says to read everything again. */
const TOLD_SINGLY = 10

/** The readers of `/api/events`. */
export class ChangeAudience extends Audience {
  private readonly toldHealth = new WeakMap<EventStream, string>()
  /** A date window changes no revision, so `Last-Event-ID` cannot tell whether a client has missed one. */
  private windowAt = -Infinity
  private stopNoting: (() => void) | undefined

  constructor(toggles: ToggleApi) {
    super(toggles, 'eventStreams', LIFETIME_MS)
  }

  override close(): void {
    super.close()
    this.stopNoting?.()
  }

  protected greet(stream: EventStream, request: Request): void {
    this.stopNoting ??= this.toggles.on('change', ({ action }) => {
      if (action === 'window') this.windowAt = Date.now()
    })
    this.send(frames('retry: 1000'), [stream])
    const seen = request.headers.get('last-event-id')
    const mayBeBehind = seen !== String(revisionOf(this.toggles)) || Date.now() - this.windowAt < LIFETIME_MS
    if (seen !== null && mayBeBehind) this.send(frames(this.reload()), [stream])
    this.tick([stream])
  }

  protected changed(burst: ChangeEvent[]): void {
    if (burst.length > TOLD_SINGLY) return this.send(frames(this.reload()))
    const events = burst.map(({ provider, name = null, action, revision, entry }) =>
      this.event('change', { provider, name, action, revision, actor: entry?.actor ?? null }),
    )
    this.send(frames(...events))
  }

  protected tick(streams = this.streams): void {
    const { healthy, stores, webhooks = [] } = this.toggles.status()
    const { state = 'ok', revision = 0 } = storeStatus(this.toggles) ?? {}
    const health = JSON.stringify([
      webhooks.map(({ failingSince, error, pending }) => failingSince && [error, pending]),
      stores.map((store) => [
        store.provider,
        store.state,
        // A page may have seen an outage that began and ended between two ticks.
        store.error?.code ?? store.errors,
        store.push,
        store.lostChanges?.at,
      ]),
    ])
    const status = frames(this.event('status', { healthy, state, revision }))
    // A comment keeps proxies from closing an idle connection.
    const comment = frames(':')
    for (const stream of streams) {
      this.send(this.toldHealth.get(stream) === health ? comment : status, [stream])
      this.toldHealth.set(stream, health)
    }
  }

  private event(name: string, data: object): string {
    return `event: ${name}\nid: ${revisionOf(this.toggles)}\ndata: ${JSON.stringify(data)}`
  }

  private reload(): string {
    const provider = storeOf(this.toggles)?.provider
    const revision = revisionOf(this.toggles)
    return this.event('change', { provider, name: null, action: 'reload', revision, actor: null })
  }
}

export const streamEvents = route({
  id: 'streamEvents',
  method: 'GET',
  path: '/api/events',
  access: 'read',
  summary:
    'Server-sent events: `change` for each change or burst, and `status` at the start and when health changes',
  gives: { type: 'text/event-stream' },
  handle: ({ request, audiences }) => streamResponse(request, () => audiences.api.join(request)),
})
