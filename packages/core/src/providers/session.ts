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

export type SessionEntries = Map<string, { value: unknown; variant?: string | undefined }>

/** A name-to-value map in the HTTP session. */
export class SessionProvider implements ToggleProvider {
  private readonly key: string
  /** Variants are kept beside the map, which so stays readable for all that know only on and off. */
  private readonly variantsKey: string

  constructor({ key = 'feature-toggles' }: SessionOptions) {
    this.key = key
    this.variantsKey = `${key}-variants`
  }

  resolve(name: string, _context: ToggleContext, { session }: ScopeData): boolean | undefined {
    const entries = recordAt(session, this.key)
    return entries && Object.hasOwn(entries, name) ? parseBoolean(entries[name]) : undefined
  }

  names({ session }: ScopeData): string[] {
    return Object.keys(recordAt(session, this.key) ?? {})
  }

  /** The name of the variant that the session asks for. */
  pinned(name: string, { session }: ScopeData): string | undefined {
    const variants = recordAt(session, this.variantsKey)
    const variant = variants && Object.hasOwn(variants, name) ? variants[name] : undefined
    return typeof variant === 'string' ? variant : undefined
  }

  /** Edits a copy and puts that back: a name such as `__proto__` stays a key, and the session sees a change. */
  edit(session: Session, change: (entries: SessionEntries) => void): void {
    const scope = { session } as ScopeData
    const entries: SessionEntries = new Map(
      Object.entries(recordAt(session, this.key) ?? {}).map(([name, value]) => [
        name,
        { value, variant: this.pinned(name, scope) },
      ]),
    )
    change(entries)
    const put = (key: string, pairs: [string, unknown][]) => {
      if (pairs.length > 0) session[key] = Object.fromEntries(pairs)
      else delete session[key]
    }
    put(
      this.key,
      Array.from(entries, ([name, { value }]) => [name, value]),
    )
    put(
      this.variantsKey,
      [...entries].flatMap(([name, { variant }]) => (variant === undefined ? [] : [[name, variant]])),
    )
  }
}

function recordAt(session: Session | undefined, key: string): Record<string, unknown> | undefined {
  const entries = session?.[key]
  return isRecord(entries) ? entries : undefined
}
