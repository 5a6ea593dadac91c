import type { ToggleContext } from '../context/context.js'
import { CompiledFeature } from '../features/compiled-feature.js'
import { stayingPut } from '../features/stay-put.js'
import { assertStillServable } from '../write/draft.js'
import { patched, type FeaturePatch } from '../features/feature.js'
import { checkPatch } from '../write/input.js'
import { IndexedProvider, type Resolver } from '../providers/indexed-provider.js'
import type { StoreState } from '../sync/store-state.js'
import { assertName } from '../values/name.js'
import { Chain } from '../chain/chain.js'
import type { Engine } from './engine.js'
import { Reporter } from '../runtime/reporter.js'
import { ToggleScope } from './scope.js'

const SILENT = { warn() {}, error() {} }

/** A store as it would be with one feature edited. */
class EditedProvider extends IndexedProvider {
  constructor(
    private readonly state: StoreState,
    private readonly edited: CompiledFeature,
    resolver: Resolver,
  ) {
    super(resolver)
  }

  definition(name: string): CompiledFeature | undefined {
    return name === this.edited.feature.name ? this.edited : this.state.features.get(name)
  }

  names(): Iterable<string> {
    return new Set(this.state.features.keys()).add(this.edited.feature.name)
  }
}

/** A scope on a copy of the chain, in which nothing is counted, recorded or reported. */
export function previewScope(
  engine: Engine,
  name: string,
  patch: FeaturePatch,
  context?: ToggleContext,
): ToggleScope {
  assertName(name)
  const { link: target, store } = engine.providers.store(undefined)
  const { state } = store.replica
  const before = state.features.get(name)?.feature
  const edited = patched(before, { name, ...checkPatch(patch) })
  assertStillServable(before, edited)
  const feature = stayingPut(before, edited, state.settings)
  const provider = new EditedProvider(
    state,
    new CompiledFeature(feature, state.grants.get(name), { ...state.settings, doubt() {} }),
    engine.conditionals.resolver,
  )
  const chain = new Chain(new Reporter(() => SILENT), false)
  chain.standIn = [target.provider as IndexedProvider, provider]
  chain.setLinks(engine.chain.links.map((link) => (link === target ? { ...link, provider } : link)))
  return new ToggleScope({ ...engine, chain, experiments: undefined }, { context })
}
