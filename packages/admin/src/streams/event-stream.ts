const encoder = new TextEncoder()

/** Encoded once, however many streams get it. */
export const frames = (...texts: string[]) => encoder.encode(texts.map((text) => `${text}\n\n`).join(''))

/** One client's server-sent events. */
export class EventStream {
  readonly body: ReadableStream<Uint8Array>
  private controller!: ReadableStreamDefaultController<Uint8Array>
  private open = true

  constructor(
    readonly endsAt: number,
    private readonly hooks: { read(): void; ended(): void },
  ) {
    this.body = new ReadableStream({
      start: (controller) => void (this.controller = controller),
      pull: () => hooks.read(),
      cancel: () => this.leave(),
    })
  }

  write(bytes: Uint8Array): void {
    if (this.open) this.controller.enqueue(bytes)
  }

  end(): void {
    if (this.open) this.controller.close()
    this.leave()
  }

  private leave(): void {
    if (this.open) this.hooks.ended()
    this.open = false
  }
}

/** `open` is not called for a HEAD request, whose body no one would read or cancel. */
export const streamResponse = (request: Request, open: () => EventStream) =>
  new Response(request.method === 'HEAD' ? null : open().body, {
    headers: {
      'content-type': 'text/event-stream',
      // These keep compression middleware and nginx from holding events back.
      'cache-control': 'no-store, no-transform',
      'x-accel-buffering': 'no',
      // Else a client would reconnect over the same socket, and a closing server would never be rid of it.
      connection: 'close',
    },
  })
