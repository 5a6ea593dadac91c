// Commits a promotion, and finds out what to tell the user about how it went.
import type { ImportChange } from '@togglery/core'
import { codeOf, CommandError, messageOf } from '../command-error.js'
import { entryText } from '../terminal/features.js'
import { quote } from '../terminal/output.js'
import { withProgress } from '../terminal/progress.js'
import type { Promotion } from './cautions.js'
import type { Environment } from './environment.js'
import type { Plan } from './plan.js'

/** How far back in the history to look, beyond the promotion's own entries. */
const RECENT = 200
const MOST_NAMED = 10

const recentOf = (to: Environment, more = 0) =>
  to.features.history(undefined, { limit: RECENT + more }).catch(() => [])

/** For an error from planning or from writing. `names` are the features whose change would have caused a conflict. */
export async function refusal(error: unknown, to: Environment, names: string[]): Promise<unknown> {
  const code = codeOf(error)
  // Only these are known to have written nothing. A store's own errors say for themselves whether they did.
  if (typeof code !== 'string' || code.startsWith('STORE_') || code === 'WRITE_OUTCOME_UNKNOWN') return error
  if (code !== 'REVISION_CONFLICT')
    return new CommandError(`Nothing was promoted. In ${to.name}: ${messageOf(error)}`)
  const since = (await recentOf(to)).filter(
    ({ revision, name, before }) =>
      revision > to.revision && (names.includes(name) || names.includes(before?.name ?? name)),
  )
  const lines = since.slice(0, MOST_NAMED).map((entry) => {
    const { name, actor, reason } = entry
    return `  ${quote(name)}: ${entryText(entry)}${actor ? `, by ${actor}` : ''}${reason ? ` (${reason})` : ''}`
  })
  return new CommandError(
    `Nothing was promoted: ${to.name} has changed since it was compared.`,
    ...(lines.length > 0 ? lines.reverse() : [`  ${messageOf(error)}`]),
    'Run the command again to see the new difference.',
  )
}

/** The revisions of the history's entries, newest first. A feature's own can be higher, after a store has lost changes. */
async function revisionsOf(changes: ImportChange[], to: Environment): Promise<number[]> {
  if (to.file || !to.repository.journal) return []
  const written = new Map(changes.map(({ name, after }) => [name, after?.revision]))
  const entries = (await recentOf(to, changes.length)).filter(
    ({ name, after }) => after && written.get(name) === after.revision,
  )
  return entries.length === changes.length ? entries.map(({ revision }) => revision) : []
}

/** Resolves to the revisions that undo it, in the order in which to revert them. */
export async function writePromotion({ session, from, to }: Promotion, plan: Plan): Promise<number[]> {
  const { features, ifRevisions } = plan
  const { actor, reason } = session.author
  session.relaysWarnings = true
  to.unlatch()
  const changes = await withProgress(`Writing to ${to.name}`, () =>
    to.features.import(features, { actor, reason: reason || `Promoted from ${from.name}`, ifRevisions }),
  ).catch(async (error: unknown) => {
    throw await refusal(error, to, Object.keys(ifRevisions))
  })
  await to.file?.save(await to.features.export())
  return revisionsOf(changes, to)
}
