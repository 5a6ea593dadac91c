import type { Chain } from '../chain/chain.js'
import type { CompiledFeature } from '../features/compiled-feature.js'
import type { Engine } from './engine.js'
import type { Evaluation } from './evaluation.js'

/** Switched off, or overruled by an earlier provider: no one is seeing its variants now. */
function isSuspended(experiment: CompiledFeature, chain: Chain): boolean {
  const { feature, problem } = experiment
  if (!feature.enabled || feature.killed || problem) return true
  const { basis } = chain.route(feature.name)
  if (!basis?.link || basis.definition === experiment) return false
  const wrapper = chain.links.findIndex(({ served }) =>
    served.some((store) => store.definition(feature.name) === experiment),
  )
  return wrapper < 0 || chain.links.indexOf(basis.link) < wrapper
}

/** Records a conversion in each experiment with that goal. One in a tester's request would skew the results. */
export function convert(
  { chain, providers, experiments }: Engine,
  goal: string,
  evaluation: Evaluation,
): void {
  const { scope } = evaluation
  if (!experiments || scope.hasOverrides || chain.session?.names(scope).length) return
  for (const { replica } of providers.stores) {
    for (const experiment of replica.state.experiments.values()) {
      const { run, rules } = experiment
      if (run?.goal !== goal || isSuspended(experiment, chain)) continue
      // A driver that wraps the store may add the unit to the context.
      const route = chain.route(experiment.feature.name)
      const wrapped =
        route.basis?.definition === experiment ? undefined : evaluation.probe(route).basis.wrapped
      const unit = rules.variants?.unitOf(wrapped?.context ?? evaluation.context)
      if (unit !== undefined) experiments.converted(run.id, unit)
    }
  }
}
