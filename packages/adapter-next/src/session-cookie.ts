import { createHmac } from 'node:crypto'
import { InvalidInputError } from '@togglery/core'
import { sameSecret } from '@togglery/core/adapter'
import { refusal, type ToggleRequest } from './options.js'

const NAME = 'togglery-overrides'
/** What every browser keeps of a cookie's name and value. It drops a longer one without a word. */
const LONGEST = 4096

type Entries = Record<string, unknown>

export interface Cookie {
  name: string
  value: string
  path: string
  httpOnly: boolean
  sameSite: 'lax'
  secure: boolean
  maxAge?: number
}

const sign = (payload: string, secret: string) =>
  `${payload}.${createHmac('sha256', secret).update(`${NAME}=${payload}`).digest('base64url')}`

function read(value: string | undefined, secret: string | undefined): Entries {
  const payload = value?.split('.', 1)[0]
  if (!payload || !secret || !sameSecret(value, sign(payload, secret))) return {}
  return JSON.parse(Buffer.from(payload, 'base64url').toString()) as Entries
}

/** Next.js has no session, so overrides get a cookie. It is signed, or a visitor could switch any toggle. */
export class SessionCookie {
  /** The session, as core's provider reads and edits it. */
  readonly session: Entries
  private readonly entries: Entries
  private readonly received: string
  private write: ((cookie: Cookie) => unknown) | undefined

  constructor(
    private readonly request: ToggleRequest,
    private readonly secret: string | undefined,
  ) {
    this.entries = read(request.cookies.get(NAME)?.value, secret)
    this.received = JSON.stringify(this.entries)
    // The cookie is written first, so a change that cannot be kept throws and changes nothing.
    this.session = new Proxy(this.entries, {
      set: (entries, key, value) => {
        this.write?.(this.cookieOf({ ...entries, [key]: value as unknown }))
        return Reflect.set(entries, key, value)
      },
      deleteProperty: (entries, key: string) => {
        const { [key]: dropped, ...rest } = entries
        if (dropped !== undefined) this.write?.(this.cookieOf(rest))
        return Reflect.deleteProperty(entries, key)
      },
    })
  }

  get isEmpty(): boolean {
    return Object.keys(this.entries).length === 0
  }

  /** The cookie to send, if the session has changed. */
  changed(): Cookie | undefined {
    return JSON.stringify(this.entries) === this.received ? undefined : this.cookieOf(this.entries)
  }

  /** Each later change goes to `write`. */
  onChange(write: (cookie: Cookie) => unknown): void {
    this.write = write
  }

  private cookieOf(entries: Entries): Cookie {
    if (!this.secret)
      throw refusal('Session overrides need the option "sessionSecret" of nextToggles. Is its variable set?')
    const secure = this.request.headers.get('x-forwarded-proto')?.startsWith('https') ?? false
    const cookie = { name: NAME, path: '/', httpOnly: true, sameSite: 'lax', secure } as const
    if (Object.keys(entries).length === 0) return { ...cookie, value: '', maxAge: 0 }
    const value = sign(Buffer.from(JSON.stringify(entries)).toString('base64url'), this.secret)
    if (NAME.length + value.length < LONGEST) return { ...cookie, value }
    const problem = `The session overrides no longer fit in a cookie of ${LONGEST} bytes. Clear some first.`
    throw new InvalidInputError('LIMIT_EXCEEDED', problem)
  }
}
