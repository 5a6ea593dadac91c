import type { Container } from 'inversify'
import { TOKENS } from '../container/tokens.js'
import type { CompiledFeature } from '../features/compiled-feature.js'
import type { FeatureRepository } from '../features/repository.js'
import { Releases } from '../releases/releases.js'
import type { FeatureStore, StoreHooks } from '../sync/feature-store.js'
import { Writer } from '../write/writer.js'
import { IndexedProvider, type Resolver } from './indexed-provider.js'
import type { ToggleProvider } from './provider.js'

/** The features of one store, from memory. */
export class RepositoryProvider extends IndexedProvider {
  readonly writer: Writer
  readonly releases: Releases

  constructor(
    readonly store: FeatureStore,
    resolver: Resolver,
  ) {
    super(resolver)
    this.writer = new Writer(store)
    this.releases = new Releases(this.writer)
    store.replica.onChange((name) => {
      this.changed(name)
      this.releases.changed(name)
    })
  }

  definition(name: string): CompiledFeature | undefined {
    this.store.startSoon()
    return this.store.replica.state.features.get(name)
  }

  names(): Iterable<string> {
    this.store.startSoon()
    return this.store.replica.state.features.keys()
  }

  refresh(): Promise<void> {
    return this.store.refresh()
  }

  async close(): Promise<void> {
    await this.releases.close()
    await this.writer.close()
    await this.store.close()
  }
}

export type RepositoryProviderFactory = (
  repository: FeatureRepository,
  hooks?: StoreHooks,
) => RepositoryProvider

/**
 * The provider for a store's own driver, with all that the `repository` driver has: sync, writes and history.
 *
 * @example
 * const fileDriver = defineDriver<{ path: string }>(['path'], ({ path }, container) =>
 *   repositoryProvider(container, new FileRepository(path)),
 * )
 */
export function repositoryProvider(
  container: Container,
  repository: FeatureRepository,
  hooks?: StoreHooks,
): ToggleProvider {
  return container.get<RepositoryProviderFactory>(TOKENS.RepositoryProviderFactory)(repository, hooks)
}
