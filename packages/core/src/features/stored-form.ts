// A store holds a feature's ordered rules inside its conditions. A release that does not know them then finds the
// feature broken, and keeps it off, where it would otherwise overlook them and let more people in.
import { isRecord } from '../values/json.js'
import { completeFeature, type Feature } from './feature.js'
import type { JournalEntry } from './journal.js'

export function toStored(feature: Feature): Feature {
  if (feature.rules === undefined || !isRecord(feature.conditions)) return feature
  const { rules, conditions, ...others } = feature
  return { ...others, conditions: { ...conditions, rules } as Feature['conditions'] }
}

/** What a store gave, as the rest of core and its users see it. */
export function fromStored(stored: Partial<Feature> & { name: string }): Feature {
  const feature = completeFeature(stored)
  if ((feature.conditions as Partial<Feature>).rules === undefined) return feature
  const { rules, ...conditions } = feature.conditions as Feature['conditions'] & Pick<Feature, 'rules'>
  return { ...feature, conditions, rules }
}

export function entryFromStored(entry: JournalEntry): JournalEntry {
  const { before, after } = entry
  return { ...entry, before: before && fromStored(before), after: after && fromStored(after) }
}
