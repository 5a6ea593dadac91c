import { StoreError, ToggleError, type JournalEntry } from '@togglery/core'
import type { Change, CommitControl, JournalHead } from '@togglery/core/store'
import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { RunJournalScript } from './journal-calls.js'
import { chunksOf } from './operations.js'
import { ENTRIES_AFTER } from './read-scripts.js'
import type { Turns } from './turns.js'
import { COMMIT, DISCARD, STAGE, SWEEP } from './write-scripts.js'

const TURN_POLL_MS = 20

const notStored = (why: string, cause?: unknown) =>
  new StoreError('STORE_UNAVAILABLE', `The write was not stored: ${why}`, { cause })

/** A commit of one chunk is one script. A larger one is staged, sealed by one script, and then applied. */
export async function commit(
  run: RunJournalScript,
  turns: Turns,
  base: JournalHead,
  changes: readonly Change[],
  control: CommitControl,
): Promise<boolean> {
  const turn = turns.argsFor(changes)
  const keys = ['turn', `stage:${randomUUID()}`]
  const progress = () => control.progress()
  let staged = 0
  let sealing = false
  let reply: string[] = []
  // If the seal was sent twice, the commit that this call is helping to finish may be its own.
  let maybeOwn = false
  // Likewise, a copy that is delayed may be let through when the turn has ended.
  let waited = false
  const helped = () => {
    maybeOwn = sealing && staged > 1
    progress()
  }
  try {
    for (const { text, last, done } of chunksOf(changes)) {
      sealing = last
      const args = [base.revision, base.id, base.fence, text, staged++, ...turn]
      const send = () => run(last ? COMMIT : STAGE, { keys, args, commit: control.signal, progress: helped })
      for (reply = await send(); reply[0] === 'turn'; reply = await send()) {
        waited = last
        progress()
        await sleep(TURN_POLL_MS)
      }
      if (reply[0] === 'conflict') return false
      if (reply[0] === 'expired') throw notStored('Redis lost its first part before the last had arrived.')
      progress()
      control.sent?.(done)
    }
  } catch (error) {
    // Not awaited, as the server may be away. The list then expires.
    if (staged > 1 || !sealing) run(DISCARD, { keys }).catch(() => {})
    if (sealing) throw maybeOwn || waited ? openOutcome(error) : error
    throw error instanceof ToggleError ? error : notStored(String(error), error)
  }

  if (reply[0] === 'sealed') await finish(run, changes, progress)
  // The commit stands whatever becomes of this; the next commit or prune sweeps what is left.
  if (reply[1] !== '0') await sweep(run, progress).catch(() => {})
  return true
}

/** Core takes a coded error to mean that nothing was written. */
const openOutcome = (error: unknown) =>
  error instanceof ToggleError ? new Error(error.message, { cause: error }) : error

/** Applies a sealed commit, and makes sure that no failover has dropped it meanwhile. */
async function finish(
  run: RunJournalScript,
  changes: readonly Change[],
  progress: () => void,
): Promise<void> {
  const { revision, id } = (changes.at(-1) as Change).entry
  const [, json = '[]'] = await run(ENTRIES_AFTER, { args: [revision - 1, 1], progress }).catch(
    (error: unknown) => {
      throw openOutcome(error)
    },
  )
  const [stored] = JSON.parse(json) as JournalEntry[]
  if (stored?.id !== id) throw new Error('Redis no longer has the write that it accepted')
}

export async function sweep(run: RunJournalScript, progress?: () => void): Promise<void> {
  while ((await run(SWEEP, { progress }))[1] === '1') progress?.()
}
