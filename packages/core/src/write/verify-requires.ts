import { ConflictError, InvalidConditionsError } from '../errors.js'
import { renamedFrom } from '../journal/changes.js'
import { assertSoundRequires, dependantsOf, requirements } from '../rules/requires.js'
import type { StoreState } from '../sync/store-state.js'
import { sameJson } from '../values/json.js'
import { show, showList } from '../values/show.js'
import type { Feature } from '../features/feature.js'
import { alternatives } from '../values/suggest.js'
import type { Draft } from './draft.js'

const namesOf = ({ variants }: Feature) => (Array.isArray(variants) ? variants.map(({ name }) => name) : [])

const variantsRequiredBy = (feature: Feature | null) =>
  requirements(feature?.conditions, feature?.rules).flatMap((required) =>
    typeof required === 'string'
      ? []
      : [required.variant].flat().map((variant) => ({ name: required.name, variant })),
  )

/** Refuses to require a variant that a feature of this store lacks, and to remove one that is required. */
async function verifyVariants(draft: Draft): Promise<void> {
  const edited = new Map(draft.edits.flatMap(({ after }) => (after ? [[after.name, after] as const] : [])))
  const find = (name: string) => edited.get(name) ?? draft.source.state.features.get(name)?.feature
  for (const { before, after } of draft.edits) {
    if (!after) continue
    const required = variantsRequiredBy(after)
    for (const { name, variant } of required.length === 0 || sameJson(required, variantsRequiredBy(before))
      ? []
      : required) {
      const other = find(name)
      if (!other || namesOf(other).includes(variant)) continue
      const problem = `${show(after.name)} requires the variant ${show(variant)}, which ${show(name)} does not have.`
      throw new InvalidConditionsError('requires', `${problem} ${alternatives(variant, namesOf(other))}`)
    }
    const removed = before ? namesOf(before).filter((variant) => !namesOf(after).includes(variant)) : []
    for (const dependant of removed.length > 0 ? dependantsOf(after.name, await draft.requires()) : []) {
      const needed = variantsRequiredBy(find(dependant) ?? null).find(
        ({ name, variant }) => name === after.name && removed.includes(variant),
      )
      if (!needed) continue
      const problem = `The variant ${show(needed.variant)} of ${show(after.name)} is required by ${show(dependant)}.`
      throw new ConflictError('FEATURE_IN_USE', `${problem} Take it out of that "requires" first.`)
    }
  }
}

/**
 * Refuses edits that would leave a `requires` in a cycle, too long, or pointing at a name that has gone. It goes
 * through the whole chain, so the API's other stores count too, as this process knows them.
 */
export async function verifyRequires(draft: Draft, others: readonly StoreState[]): Promise<void> {
  await verifyVariants(draft)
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
