// The API's JSON, as the server writes it and the dashboard reads it.
import type { Conditions, Feature, StaleToggle, ToggleApiStatus } from '@togglery/core'
import type { FeatureState } from '@togglery/core/adapter'

export interface ProblemDetails {
  type: string
  title: string
  status: number
  code: string
  detail: string
  /** Where in the conditions or the ordered rules the fault is. */
  path?: string
}

export interface FeatureView extends Feature {
  state: FeatureState
  grantCount: number
  /** The `defaultConditions` that apply besides its own. */
  inherited: Conditions
  problem: string | null
  /** The earlier provider that decides instead of the store. */
  overriddenBy: string | null
  stale?: StaleToggle
}

export interface Page {
  total: number
  offset: number
  /** The next page's `offset`, or null on the last. */
  next: number | null
}

export interface FeatureList extends Page {
  features: FeatureView[]
  /** Of all features, whatever the filters. */
  counts: Record<FeatureState, number>
  tags: string[]
}

export interface ProvidedToggle {
  name: string
  active: boolean
  provider: string | null
}

/** Counts of features. */
export interface StoreComparison {
  provider: string
  /** In this process's memory. */
  known: number
  stored: number
  /** Known, but not stored. */
  missing: number
}

export interface AdminStatus extends ToggleApiStatus {
  actor: string
  /** What this caller can do here: `read` also under `readOnly`, and without a writable store. */
  access: 'read' | 'write'
  /** The provider whose features are served. */
  store: string | null
  analytics: boolean
}
