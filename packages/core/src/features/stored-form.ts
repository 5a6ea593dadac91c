// A stored feature with ordered rules has a mark among its conditions. A release that does not know such rules then finds
// the feature broken, and keeps it off, where it would otherwise overlook them and let more people in. The rules are a
// field of their own, which such a release keeps even when it replaces the conditions.
import { isRecord } from '../values/json.js'
import { completeFeature, type Feature } from './feature.js'
import type { JournalEntry } from './journal.js'

export function toStored(feature: Feature): Feature {
  if (feature.rules === undefined || !isRecord(feature.conditions)) return feature
  return { ...feature, conditions: { ...feature.conditions, ordered_rules: true } as Feature['conditions'] }
}

/** A feature, or what an earlier release has exported of one, without the mark. */
export function unmarked<Given>(feature: Given): Given {
  if (
    (feature as Partial<Feature> | null)?.rules === undefined ||
    !isRecord(feature) ||
    !isRecord(feature.conditions)
  )
    return feature
  const { ordered_rules: _, ...conditions } = feature.conditions
  return { ...feature, conditions }
}

/** What a store gave, as the rest of core and its users see it. */
export function fromStored(stored: Partial<Feature> & { name: string }): Feature {
  return unmarked(completeFeature(stored))
}

export function entryFromStored(entry: JournalEntry): JournalEntry {
  const { before, after } = entry
  return { ...entry, before: before && fromStored(before), after: after && fromStored(after) }
}
