import type { Context } from 'hono'

/** The session of `hono-sessions`, which stores only what goes through its methods. */
interface MethodSession {
  get(key: string): unknown
  set(key: string, value: unknown): void
  forget(key: string): void
}

const BY_METHODS: ProxyHandler<MethodSession> = {
  get: (session, key) => (typeof key === 'string' ? session.get(key) : undefined),
  set: (session, key, value) => (session.set(String(key), value), true),
  deleteProperty: (session, key) => (session.forget(String(key)), true),
}

const records = new WeakMap<object, object>()

/** The variable `session`, as an object whose properties are its data. */
export function sessionOf(c: Context): object | undefined {
  const session = c.get('session') as MethodSession | undefined
  if (typeof session?.forget !== 'function') return session
  if (!records.has(session)) records.set(session, new Proxy(session, BY_METHODS))
  return records.get(session)
}
