// Finds the answers of a check that a running release has decided.
import { CompiledFeature } from '../features/compiled-feature.js'
import type { Sides } from '../features/sides.js'
import { RepositoryProvider } from '../providers/repository.js'
import type { Answer } from './answer.js'
import type { Evaluation } from './evaluation.js'
import { Inquiry } from './inquiry.js'

function expose(
  { active, basis }: Answer,
  feature: CompiledFeature,
  sides: Sides,
  evaluation: Evaluation,
): void {
  const { wrapped, link } = basis
  const provider = wrapped?.provider ?? link?.provider
  const outcomes = provider instanceof RepositoryProvider ? provider.releases.outcomesOf(sides) : undefined
  const scope = outcomes && evaluation.scope.reporting()
  if (!scope) return
  const context = wrapped?.context ?? evaluation.context
  const unit = sides.unitOf(context)
  if (!scope.lacksExposure(outcomes, unit) || feature.isGranted(context)) return
  const prerequisites = feature.standalone ? undefined : new Inquiry(evaluation, wrapped)
  try {
    if (!sides.decided(active, context, prerequisites as Inquiry)) return
  } catch {
    // A prerequisite that the check did not need has yet to settle. Leaving the request out would thin out one side.
  }
  scope.expose(outcomes, unit, active)
}

/** The answer, and those of its prerequisites. Never throws. */
export function noteExposures(answer: Answer, evaluation: Evaluation, seen?: Set<string>): void {
  const { definition, failure } = answer.basis
  if (failure || !(definition instanceof CompiledFeature)) return
  try {
    if (definition.sides) expose(answer, definition, definition.sides, evaluation)
  } catch {
    // Only a context whose getter throws comes here, and it has no side.
  }
  if (definition.standalone) return
  const visited = seen ?? new Set<string>()
  for (const name of definition.rules.requires) {
    const required = visited.has(name) ? undefined : evaluation.find(evaluation.chain.route(name))
    visited.add(name)
    if (required) noteExposures(required, evaluation, visited)
  }
}
