// What the processes know together of one hook, as a note in the store. All times are the store's, in milliseconds.
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import { StoreError } from '../errors.js'
import type { NoteStore } from '../features/notes.js'
import type { Webhook } from '../runtime/settings.js'
import type { FeatureStore } from '../sync/feature-store.js'
import type { Position } from '../sync/store-state.js'
import { isRecord } from '../values/json.js'

const FORMAT = 1
/** A store's clock may be corrected by this much, and its waits still hold. */
const CLOCK_STEP_MS = 5000

/** The last entry that the receiver has accepted. */
export interface Cursor extends Position {
  /** No later than when that entry was made. */
  at: number
  /** The ids at which it stood before, newest first: the way back into a journal that has lost its end. */
  trail: string[]
}

export interface Bookmark {
  cursor: Cursor
  /** No one else posts in that time. With `by` it is a sender's lease; without, the wait after a failure. */
  hold?: { by?: string; from: number; until: number } | undefined
  failure?: { error: string; since: number; attempts: number } | undefined
}

/** A bookmark as it was read. */
export interface Reading extends Bookmark {
  /** False when the store has none, and this is what the process remembers. */
  stored: boolean
  version: string
  now: number
}

/** Milliseconds for which that sender has to leave the hook alone. */
export function heldFor({ hold, now }: Reading, sender: string): number {
  // After a failover to a server whose clock is behind, a hold of seconds could last for hours.
  if (!hold || hold.by === sender || now < hold.from - CLOCK_STEP_MS) return 0
  return Math.max(0, hold.until - now)
}

/** A note that has been damaged counts as none, and is written anew. */
function parse(text = ''): Bookmark | undefined {
  let found: unknown
  try {
    found = JSON.parse(text)
  } catch {
    return undefined
  }
  if (!isRecord(found) || typeof found.format !== 'number') return undefined
  if (found.format === FORMAT) return isRecord(found.cursor) ? (found as unknown as Bookmark) : undefined
  throw new StoreError(
    'STORE_FORMAT',
    'A newer version of Togglery keeps the place of this webhook. Upgrade this process.',
  )
}

export class BookmarkNote {
  private readonly key: string

  /** @param last what stands in for the note while the store has none */
  constructor(
    { format, url }: Webhook,
    private readonly store: FeatureStore,
    public last: Bookmark,
  ) {
    this.key = `webhook:${bytesToHex(sha256(utf8ToBytes(`${format} ${url}`))).slice(0, 40)}`
  }

  async read(): Promise<Reading> {
    const { value, version, now } = await this.store.read(() => this.notes.read(this.key), true)
    const stored = parse(value)
    const { cursor, hold, failure } = (this.last = stored ?? { cursor: this.last.cursor })
    return { cursor, hold, failure, stored: stored !== undefined, version, now }
  }

  /** False when another process has written since that reading. */
  async write(reading: Reading, changes: Partial<Bookmark>): Promise<boolean> {
    const { cursor, hold, failure } = { ...reading, ...changes }
    const value = JSON.stringify({ format: FORMAT, cursor, hold, failure })
    const written = await this.store.read(() => this.notes.write(this.key, value, reading.version), true)
    if (written) this.last = { cursor, hold, failure }
    return written
  }

  private get notes(): NoteStore {
    return this.store.repository.notes as NoteStore
  }
}
