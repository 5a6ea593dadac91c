import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { StoreError } from '@togglery/core'
import type { Change, CommitControl } from '@togglery/core/store'
import type { Schema } from '../schema/schema.js'
import type { Dialect } from '../sql/dialect.js'
import type { Reader, Session } from '../sql/session.js'

const USUAL_TURN_MS = 2500
const LONGEST_TURN_MS = 5000
const TURN_POLL_MS = 25
/** The loss in a row at which a writer takes a turn. */
const LOSSES = { kill: 1, other: 2 }
/** Catching up and coming back to the lock takes several times as many statements as reaching it did. */
const TRIES_IN_A_TURN = 10

/** Milliseconds since 1970, by the one clock that all writers share. */
const NOW: Record<Dialect['name'], string> = {
  PostgreSQL: 'extract(epoch from clock_timestamp()) * 1000',
  MySQL: `timestampdiff(microsecond, '1970-01-01', utc_timestamp(3)) / 1000`,
  SQLite: `(julianday('now') - 2440587.5) * 86400000`,
}

async function timeOf(reader: Reader): Promise<number> {
  const [row] = await reader.select(`select ${NOW[reader.dialect.name]} as ms`)
  return Math.floor(Number(row?.ms))
}

const isKill = (changes: readonly Change[]) => changes.some(({ entry }) => entry.action === 'kill')

/**
 * A writer that is slow or far away would lose every race against a steady one nearby. So one that keeps losing takes
 * a turn, during which the others wait. A kill waits for no one's turn, and takes it over.
 *
 * A turn is a row of the meta table, with the writer and the time of its end, and changes only under the head's lock.
 */
export class Turns {
  readonly #writer = randomUUID()
  #losses = 0

  constructor(private readonly schema: Schema) {}

  /** For how many milliseconds these changes must wait for another writer. */
  async delay(session: Session, turn: string | undefined, changes: readonly Change[]): Promise<number> {
    // The application's transaction keeps the lock, so the other writer could not use its turn.
    if (turn === undefined || this.#isOwn(turn) || isKill(changes) || this.schema.db.nested) return 0
    const left = Number(turn.split(' ')[1]) - (await timeOf(session))
    // One that ends later comes from another clock, as after a failover.
    return left > 0 && left <= LONGEST_TURN_MS ? left : 0
  }

  /** Outside any transaction, until that turn is over. */
  async wait(turn: string | undefined, ms: number, control: CommitControl): Promise<void> {
    const { db, meta } = this.schema
    const end = performance.now() + ms
    do {
      await sleep(TURN_POLL_MS)
      if (control.signal.aborted)
        throw new StoreError('STORE_UNAVAILABLE', 'The write ran out of time, and was not stored.')
      if ((await meta.read(db.reader('write'))).turn !== turn) return
      control.progress()
    } while (performance.now() < end)
  }

  /** `tryMs` is how long this try took to reach the lock. */
  async lost(
    session: Session,
    turn: string | undefined,
    changes: readonly Change[],
    tryMs: number,
  ): Promise<void> {
    const { db, meta } = this.schema
    const overdue = ++this.#losses - (isKill(changes) ? LOSSES.kill : LOSSES.other)
    if (db.nested || overdue < 0) return
    if ((await this.delay(session, turn, changes)) > 0) return
    const usual = Math.min((db.connections.timeout ?? Infinity) / 2, USUAL_TURN_MS)
    // A writer that has lost in spite of a turn needs a longer one.
    const length = Math.min(Math.max(usual, TRIES_IN_A_TURN * tryMs) * 2 ** overdue, LONGEST_TURN_MS)
    await meta.setTurn(session, `${this.#writer} ${(await timeOf(session)) + Math.floor(length)}`)
  }

  async won(session: Session, turn: string | undefined, changes: readonly Change[]): Promise<void> {
    this.#losses = 0
    // The writer whom a kill has overtaken still needs its turn.
    if (turn !== undefined && (this.#isOwn(turn) || !isKill(changes))) await this.schema.meta.endTurn(session)
  }

  #isOwn(turn: string): boolean {
    return turn.startsWith(this.#writer)
  }
}
