import { builtIn, type LocalStorage } from './built-ins.js'

type Propagate = (resource: object, parent: object, type: string) => void

const isSocket = (type: string) => type === 'TCPWRAP' || type === 'TLSWRAP' || type === 'PIPEWRAP'

/**
 * Node.js 20 and 22 have no public way to hear of every socket, so this uses the undocumented method with which they
 * copy an entry to each new resource. It touches this one storage, and is undone unless a trial shows that it works.
 */
function byPropagation<Entry>(
  storage: LocalStorage<Entry> & { _propagate?: Propagate },
  detach: (entry: Entry) => Entry,
): boolean {
  const propagate = storage._propagate?.bind(storage)
  const Resource = builtIn('node:async_hooks')?.AsyncResource
  if (!propagate || !Resource) return false
  const detaching: Propagate = (resource, parent, type) => {
    const entry = isSocket(type) && storage.getStore()
    if (entry) storage.run(detach(entry), propagate, resource, parent, type)
    else propagate(resource, parent, type)
  }
  storage._propagate = detaching
  const trial = {} as Entry
  const seenBy = (type: string) =>
    storage.run(trial, () => new Resource(type).runInAsyncScope(() => storage.getStore()))
  const works = seenBy('TCPWRAP') !== trial && seenBy('Timeout') === trial
  if (!works) delete storage._propagate
  return works
}

/** Later versions announce every socket that connects. */
function byAnnouncement<Entry>(storage: LocalStorage<Entry>, detach: (entry: Entry) => Entry): void {
  builtIn('node:diagnostics_channel')?.subscribe('net.client.socket', (message) => {
    const entry = storage.getStore()
    if (!entry) return
    const { socket } = message as { socket: { emit(...args: unknown[]): boolean } }
    const emit = socket.emit.bind(socket)
    const detached = detach(entry)
    const emitDetached = (...args: unknown[]) => storage.run(detached, emit, ...args)
    socket.emit = emitDetached
  })
}

/**
 * A pooled connection is opened by one request and calls back for all. So a socket gets `detach(entry)` in place of
 * the entry under which it is opened.
 */
export function detachSockets<Entry>(storage: LocalStorage<Entry>, detach: (entry: Entry) => Entry): void {
  if (!byPropagation(storage, detach)) byAnnouncement(storage, detach)
}
