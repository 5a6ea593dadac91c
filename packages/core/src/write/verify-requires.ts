import { ConflictError } from '../errors.js'
import { renamedFrom } from '../journal/changes.js'
import { assertSoundRequires, dependantsOf } from '../rules/requires.js'
import type { StoreState } from '../sync/store-state.js'
import { sameJson } from '../values/json.js'
import { show, showList } from '../values/show.js'
import type { Draft } from './draft.js'

/**
 * Refuses edits that would leave a `requires` in a cycle, too long, or pointing at a name that has gone. It goes
 * through the whole chain, so the API's other stores count too, as this process knows them.
 */
export async function verifyRequires(draft: Draft, others: readonly StoreState[]): Promise<void> {
  const gone: string[] = []
  const changed = new Map<string, string[]>()
  for (const { before, after } of draft.edits) {
    if (before && (!after || renamedFrom({ before, after }) !== undefined)) gone.push(before.name)
    if (!after) continue
    const required = draft.requiredBy(after)
    if (!sameJson(required, before?.name === after.name ? draft.requiredBy(before) : []))
      changed.set(after.name, required)
  }
  if (gone.length + changed.size === 0) return

  const own = new Map([...(await draft.requires()), ...changed])
  for (const name of gone) own.delete(name)
  const graph = new Map([...others.flatMap(({ requires }) => [...requires]), ...own])
  const stillRequired = new Set([...graph.values()].flat())
  const needed = gone.find(
    (name) => stillRequired.has(name) && !others.some(({ features }) => features.has(name)),
  )
  if (needed !== undefined) {
    const dependants = showList(dependantsOf(needed, graph), ' and ')
    const fix = 'Take it out of their "requires", or out of defaultConditions, first.'
    throw new ConflictError(
      'FEATURE_IN_USE',
      `The feature ${show(needed)} is required by ${dependants}. ${fix}`,
    )
  }
  const requiring = [...changed].filter(([, required]) => required.length > 0).map(([name]) => name)
  assertSoundRequires(graph, requiring)
}
