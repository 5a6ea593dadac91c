import type { Basis } from '../chain/route.js'
import type { ToggleContext } from '../context/context.js'
import type { Variant } from '../rules/variants.js'
import type { Engine } from './engine.js'
import type { ScopeState } from './scope-state.js'

/** The variant of a toggle that is on. With `exposes`, an experiment records it. Never throws. */
export function variantOf(
  engine: Engine,
  basis: Basis,
  given: ToggleContext,
  scope: ScopeState,
  exposes: boolean,
): Variant | undefined {
  const { stored, wrapped } = basis
  const byStored = basis.definition === stored && stored !== undefined
  try {
    if (!byStored || wrapped) {
      const own = basis.link?.provider.variant?.(basis.name, given, scope)
      if (own) return own
    }
    const picker = stored?.rules.variants
    if (!picker) return undefined
    const context = wrapped ? wrapped.context : given
    const unit = picker.unitOf(context)
    const variant = picker.pick(unit)
    if (stored.run && exposes && unit !== undefined) {
      // Overrides and grants are not random, and would skew the results.
      const random = byStored && (stored.standalone || !scope.hasOverrides) && !stored.isGranted(context)
      if (random) engine.experiments?.exposed(stored.run.id, unit, variant.name)
    }
    return variant
  } catch (error) {
    engine.chain.reporter.checkFailed(basis.name, error)
    return undefined
  }
}
