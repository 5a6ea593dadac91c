import { EntitySet } from '../context/entity-set.js'
import type { Change } from '../features/journal.js'
import { renamedFrom } from './changes.js'

/** Applies a change to grants that are kept by feature name. */
export function applyGrants(grants: Map<string, EntitySet>, { entry, granted, revoked }: Change): void {
  const from = renamedFrom(entry) ?? entry.name
  const held = (entry.before && grants.get(from)) ?? new EntitySet()
  grants.delete(from)
  grants.delete(entry.name)
  if (!entry.after) return
  for (const entity of revoked) held.delete(entity)
  for (const entity of granted) held.add(entity)
  if (held.size > 0) grants.set(entry.name, held)
}
