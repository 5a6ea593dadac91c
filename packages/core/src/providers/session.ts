import type { ToggleContext } from '../context/context.js'
import type { ScopeData } from '../context/scope-data.js'
import { isRecord } from '../values/json.js'
import { parseBoolean } from '../values/parse-boolean.js'
import type { ToggleProvider } from './provider.js'

export interface SessionOptions {
  /** Where in the HTTP session the map is. Default: `feature-toggles`. */
  key?: string
}

type Session = Record<string, unknown>

/** A name-to-value map in the HTTP session. */
export class SessionProvider implements ToggleProvider {
  private readonly key: string

  constructor({ key = 'feature-toggles' }: SessionOptions) {
    this.key = key
  }

  resolve(name: string, _context: ToggleContext, { session }: ScopeData): boolean | undefined {
    const entries = this.entries(session)
    return entries && Object.hasOwn(entries, name) ? parseBoolean(entries[name]) : undefined
  }

  names({ session }: ScopeData): string[] {
    return Object.keys(this.entries(session) ?? {})
  }

  /** Edits a copy and puts that back: a name such as `__proto__` stays a key, and the session sees a change. */
  edit(session: Session, change: (entries: Map<string, unknown>) => void): void {
    const entries = new Map(Object.entries(this.entries(session) ?? {}))
    change(entries)
    if (entries.size > 0) session[this.key] = Object.fromEntries(entries)
    else delete session[this.key]
  }

  private entries(session: Session | undefined): Record<string, unknown> | undefined {
    const entries = session?.[this.key]
    return isRecord(entries) ? entries : undefined
  }
}
