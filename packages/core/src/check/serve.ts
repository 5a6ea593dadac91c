import type { Basis } from '../chain/route.js'
import type { ToggleContext } from '../context/context.js'
import type { Prerequisites } from '../rules/compile.js'
import type { Variant } from '../rules/variants.js'
import type { Answer } from './answer.js'
import type { Engine } from './engine.js'
import type { Evaluation } from './evaluation.js'
import { Inquiry, Pending } from './inquiry.js'
import type { ScopeState } from './scope-state.js'
import { variantOf } from './variant.js'

export const hasPrerequisites = ({ stored }: Basis) =>
  stored !== undefined && stored.rules.requires.length > 0

/**
 * The variant of a toggle that is on. Never throws.
 *
 * @param prerequisites needed only where the basis has any
 * @param used whether the application acts on it, which makes it an exposure
 */
export function serve(
  { chain, experiments }: Engine,
  basis: Basis,
  context: ToggleContext,
  scope: ScopeState,
  prerequisites: Prerequisites | undefined,
  used: boolean,
): Variant | undefined {
  try {
    return variantOf(
      chain,
      basis,
      context,
      scope,
      prerequisites as Prerequisites,
      used ? experiments : undefined,
    )
  } catch (error) {
    chain.reporter.checkFailed(
      basis.name,
      error instanceof Pending ? `an async ${error.on} has not settled` : error,
    )
    return undefined
  }
}

/** The variant that goes with an answer. One that has been used is kept, as the answer is. */
export function serveFor(
  engine: Engine,
  answer: Answer,
  evaluation: Evaluation,
  used: boolean,
): Variant | undefined {
  const { active, basis } = answer
  if (!active || answer.variant) return answer.variant
  const prerequisites = hasPrerequisites(basis) ? new Inquiry(evaluation, basis.wrapped) : undefined
  const variant = serve(engine, basis, evaluation.context, evaluation.scope, prerequisites, used)
  if (used) answer.variant = variant
  return variant
}
