import { StoreError } from '@togglery/core'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Script, ScriptCall, ScriptRunner } from '../connection/script.js'
import type { Keyspace } from '../keyspace.js'

const WAIT_MS = 100
const MOST_WAITS = 50

export interface JournalCall extends ScriptCall {
  /** Called for each chunk of a large commit that this call had to apply first. */
  progress?(): void
  /** After this long, take the answer `busy`. */
  patienceMs?: number
}

/** Runs a journal script, again and again while it is busy finishing a large commit. */
export type RunJournalScript = (script: Script, call?: JournalCall) => Promise<[string, ...string[]]>

export function journalCalls(runner: ScriptRunner, keyspace: Keyspace): RunJournalScript {
  return async (script, { args = [], progress, patienceMs = Infinity, ...call } = {}) => {
    const deadline = performance.now() + patienceMs
    for (let waits = 0; waits < MOST_WAITS;) {
      const reply = await runner.run(script, { ...call, args: [keyspace.channel, ...args] })
      if ((reply[0] !== 'busy' && reply[0] !== 'waiting') || performance.now() > deadline) return reply
      if (reply[0] === 'busy') progress?.()
      // This Redis user may not write, or the server is a replica, so the commit is for others to finish.
      else await sleep(WAIT_MS, waits++)
    }
    throw new StoreError('STORE_UNAVAILABLE', `The Redis store ${keyspace.root} is busy with a large write.`)
  }
}
