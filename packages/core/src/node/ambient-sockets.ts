import type { AsyncLocalStorage } from 'node:async_hooks'
import { subscribe } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'

type Propagate = (resource: object, parent: object, type: string) => void

const isSocket = (type: string) => type === 'TCPWRAP' || type === 'TLSWRAP' || type === 'PIPEWRAP'

/**
 * A pooled connection is opened by one request and calls back for all. So a socket gets `detach(entry)` in place of
 * the entry under which it is opened. No other storage is affected.
 */
export function detachSockets<Entry>(
  storage: AsyncLocalStorage<Entry> & { _propagate?: Propagate },
  detach: (entry: Entry) => Entry,
): void {
  // Node.js 20 and 22 copy the entry to each new resource in this undocumented method.
  const propagate = storage._propagate?.bind(storage)
  if (propagate) {
    storage._propagate = (resource, parent, type) => {
      const entry = isSocket(type) && storage.getStore()
      if (entry) storage.run(detach(entry), propagate, resource, parent, type)
      else propagate(resource, parent, type)
    }
    return
  }
  // Later versions lack it, but announce every socket that connects, which the earlier ones do not.
  subscribe('net.client.socket', (message) => {
    const entry = storage.getStore()
    if (!entry) return
    const { socket } = message as { socket: EventEmitter }
    const emit = socket.emit.bind(socket)
    const detached = detach(entry)
    socket.emit = (event, ...values) => storage.run(detached, emit, event, ...values)
  })
}
