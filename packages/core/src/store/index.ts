// What the author of a store needs, beyond `FeatureRepository`.
export type {
  AnalyticsBatch,
  AnalyticsStore,
  RunActivity,
  UnitRecord,
  UsageCount,
  UsageSpan,
  VariantTally,
} from '../features/analytics-store.js'
export { runsOf } from '../features/analytics-store.js'
export { asStoreError } from '../errors.js'
export { STORE_ENTRY } from '../features/journal.js'
export { completeFeature } from '../features/feature.js'
export type { Change, CommitControl, FeatureJournal, GrantChanges, JournalHead } from '../features/journal.js'
export type { Note, NoteStore } from '../features/notes.js'
export type { StoreClient } from '../features/repository.js'
export {
  headAfter,
  listsAllGrants,
  mayCommit,
  NEVER_WRITTEN,
  pagesOf,
  renamedFrom,
} from '../journal/changes.js'
export { JournaledRepository } from '../journal/journaled-repository.js'
export { repositoryProvider } from '../providers/repository.js'
export { assertKnownKeys } from '../values/known-keys.js'
export { nameProblem } from '../values/name.js'
