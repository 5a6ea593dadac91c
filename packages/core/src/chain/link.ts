import type { ToggleProvider } from '../providers/provider.js'
import type { RepositoryProvider } from '../providers/repository.js'

/** A provider in its place in the chain. */
export interface Link {
  readonly name: string
  readonly driver: string
  readonly provider: ToggleProvider
  /** Whether it can only answer within a scope. */
  readonly perRequest: boolean
  /** The provider itself if it serves a store, or those that it wraps. */
  readonly served: readonly RepositoryProvider[]
}

export const storesOf = ({ served }: Link) => served.map(({ store }) => store)
