import type { Conditions } from '../rules/conditions.js'

/** Where the last known state is kept for a cold start. `snapshotFile` in `@togglery/core/node` is one. */
export interface SnapshotStorage {
  /** Undefined when there is none. */
  read(): Promise<string | undefined>
  /** Replaces the snapshot as a whole, and leaves the old one if `pieces` throws. */
  write(pieces: AsyncIterable<string>): Promise<void>
  clear(): Promise<void>
}

/** One entry of `webhooks`. */
export interface Webhook {
  /** Without the user name and password, which are in `login`, percent-encoded. */
  url: string
  login: string | undefined
  /** The only part of the address that may be shown. */
  host: string
  keys: Uint8Array[]
  format: 'json' | 'slack'
  timeout: number
}

/** The options, checked and with defaults filled in. Times are in milliseconds; `Infinity` is never. */
export interface Settings {
  toggles: Readonly<Record<string, unknown>>
  environment: string
  timeZone: string
  defaultConditions: Conditions | undefined
  strict: boolean
  failFast: boolean
  timeout: number
  cache: { enabled: boolean; ttl: number; poll: number; snapshot: SnapshotStorage | undefined }
  historyRetention: number
  analytics: { flush: number; retention: number; secret: string | undefined } | undefined
  webhooks: readonly Webhook[]
}
