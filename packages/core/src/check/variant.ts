import type { ExperimentRecorder } from '../analytics/experiment-recorder.js'
import type { Chain } from '../chain/chain.js'
import type { Basis } from '../chain/route.js'
import type { ToggleContext } from '../context/context.js'
import { servingFor } from '../features/compiled-rules.js'
import { QuerystringProvider } from '../providers/querystring.js'
import { SessionProvider } from '../providers/session.js'
import type { Prerequisites } from '../rules/compile.js'
import { VariantPicker } from '../rules/picker.js'
import type { Variant } from '../rules/variants.js'
import { show } from '../values/show.js'
import type { ScopeState } from './scope-state.js'

/** The variant that a custom provider gives, or that a tester has asked for. */
export function providerVariant(
  chain: Chain,
  { name, link, stored }: Basis,
  context: ToggleContext,
  scope: ScopeState,
): Variant | undefined {
  const provider = link?.provider
  if (!(provider instanceof QuerystringProvider || provider instanceof SessionProvider))
    return provider?.variant?.(name, context, scope)
  const pinned = provider.pinned(name, scope)
  const variant = pinned === undefined ? undefined : stored?.rules.byName?.get(pinned)
  if (pinned !== undefined && !variant)
    chain.reporter.warn(
      `An override asks for the variant ${show(pinned)}, which ${show(name)} does not have.`,
    )
  return variant
}

/**
 * The variant of a toggle that is on. It may throw, as a rule may.
 *
 * @param experiments where to record the exposure, if this is one
 */
export function variantOf(
  chain: Chain,
  basis: Basis,
  given: ToggleContext,
  scope: ScopeState,
  prerequisites: Prerequisites,
  experiments: ExperimentRecorder | undefined,
): Variant | undefined {
  const { stored, wrapped } = basis
  const byStored = basis.definition === stored && stored !== undefined
  const own = byStored && !wrapped ? undefined : providerVariant(chain, basis, given, scope)
  if (own || !stored) return own
  const { rules, run } = stored
  const context = wrapped ? wrapped.context : given
  const picker = servingFor(rules, context, prerequisites)
  if (!(picker instanceof VariantPicker)) return picker
  const unit = picker.unitOf(context)
  const variant = picker.pick(unit)
  if (run && experiments && unit !== undefined && picker === rules.variants) {
    // Overrides, grants and ordered rules are not the experiment's draw, and would skew the results.
    const random = byStored && (stored.standalone || !scope.hasOverrides) && !stored.isGranted(context)
    if (random) experiments.exposed(run.id, unit, variant.name)
  }
  return variant
}
