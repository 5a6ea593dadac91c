import { StoreError } from '@togglery/core'
import type { Mode } from './dialect.js'
import type { Session } from './session.js'

export type Work<T> = (session: Session) => Promise<T>

/** COMMIT was sent and not confirmed. Deliberately no `ToggleError`: to core, those mean "nothing written". */
export class UnconfirmedCommit extends Error {}

/** Runs `work` on a connection that is ours for the time, in a transaction where the mode needs one. */
export async function transact<T>(
  session: Session,
  work: Work<T>,
  { mode, ms, signal }: { mode: Mode; ms: number; signal: AbortSignal },
): Promise<T> {
  const giveUp = () => session.sever(signal.reason as Error)
  const discard = (error: Error) => session.sever(error)
  signal.throwIfAborted()
  signal.addEventListener('abort', giveUp)
  let begun
  try {
    begun = await session.dialect.begin(session, mode, ms).catch((error: Error) => {
      discard(error)
      throw error
    })
    const result = await work(session)
    if (signal.aborted && mode === 'write')
      throw new StoreError('STORE_UNAVAILABLE', 'The write ran out of time, and was not stored.')
    if (begun) {
      await session.command('commit').catch((cause: Error) => {
        throw mode === 'write' ? new UnconfirmedCommit(cause.message, { cause }) : cause
      })
    }
    return result
  } catch (error) {
    if (begun) await session.command('rollback').catch(discard)
    throw error
  } finally {
    if (begun?.reset) await session.command(begun.reset).catch(discard)
    signal.removeEventListener('abort', giveUp)
  }
}

/** Runs `work` inside the application's transaction, which a failure of ours leaves usable. */
export async function behindSavepoint<T>(session: Session, work: Work<T>, mode: Mode): Promise<T> {
  const { name } = session.dialect
  // On MySQL, a statement that fails spoils nothing, and one that creates a table ends all savepoints.
  if (mode !== 'write' && name !== 'PostgreSQL') return work(session)
  // Begins a new transaction only where MySQL has ended the application's, by creating a table.
  const ended = name === 'MySQL' && !(await savepointHolds(session))
  await session.command(ended ? 'begin' : 'savepoint togglery')
  try {
    const value = await work(session)
    await session.command(ended ? 'commit' : 'release savepoint togglery')
    return value
  } catch (error) {
    // After a deadlock MySQL has undone the whole transaction, and the first error is the one that says so.
    const undo = ended ? ['rollback'] : ['rollback to savepoint togglery', 'release savepoint togglery']
    for (const sql of undo) await session.command(sql).catch(() => {})
    throw error
  }
}

/** Outside a transaction, MySQL accepts a savepoint and forgets it at once. */
async function savepointHolds(session: Session): Promise<boolean> {
  await session.command('savepoint togglery')
  return session.command('release savepoint togglery').then(
    () => true,
    () => false,
  )
}
