// What giving an answer to the application involves, beyond finding it.
import type { Link } from '../chain/link.js'
import type { Route } from '../chain/route.js'
import { FeatureNotFoundError, ToggleError } from '../errors.js'
import { show } from '../values/show.js'
import { didYouMean } from '../values/suggest.js'
import type { Answer } from './answer.js'
import type { Evaluation } from './evaluation.js'
import { notReadYet } from './explanation.js'
import { noteExposures } from './exposures.js'
import { Pending } from './inquiry.js'

/** A check that the application acts on: it is counted, announced, and under `strict` refused. */
export function use(
  route: Route,
  answer: Answer,
  evaluation: Evaluation,
  variant: string | undefined,
): boolean {
  const plain = answer.basis === route.basis && route.shortcut !== undefined && route.indexed
  if (!plain) return useWithCare(route, answer, evaluation, variant)
  if (variant !== undefined) route.countVariant(variant)
  return route.count(answer.active, route.defined)
}

function useWithCare(
  route: Route,
  answer: Answer,
  evaluation: Evaluation,
  variant: string | undefined,
): boolean {
  const { chain, context } = evaluation
  const { name, link, failure } = answer.basis
  const active = checked(answer, evaluation)
  if (failure && !link) return active
  if (chain.sawRelease) noteExposures(answer, evaluation)
  const counted = route.indexed ? route : chain.admit(route, link)
  counted?.count(active, link !== undefined)
  if (variant !== undefined) counted?.countVariant(variant)
  if (chain.reporter.listeners.evaluation.length > 0)
    chain.reporter.emit('evaluation', { name, active, provider: link?.name, variant, context })
  if (chain.strict && !link && !chain.hasUnreadStore()) {
    const hint = didYouMean(String(name), namesIn(evaluation))
    throw new FeatureNotFoundError(name, `${hint}No provider defines it, and "strict" is on.`)
  }
  return active
}

/** The answer as a boolean. One that came too early to be sure is reported. */
export function checked(answer: Answer | undefined, { chain: { reporter }, scope }: Evaluation): boolean {
  if (!answer) return false
  const { name, failure, unread } = answer.basis
  if (failure?.cause instanceof Pending) {
    const { on } = failure.cause
    const message = `The toggle ${show(name)} is off for now, because its async ${on} has not settled. Use isActiveAsync.`
    reporter.error(new ToggleError('ASYNC_CHECK', message), name)
    if (on === 'context') scope.options.onContextMissed?.()
  } else if (unread) reporter.doubt(name, notReadYet(unread))
  return answer.active
}

/** The names that those providers, or all, define. */
export function namesIn(evaluation: Evaluation, links?: readonly Link[]): Set<string> {
  const names = new Set<string>()
  for (const link of links ?? evaluation.chain.links) {
    try {
      for (const name of link.provider.names(evaluation.scope)) names.add(name)
    } catch (cause) {
      const message = `The provider ${show(link.name)} could not list its names.`
      evaluation.chain.reporter.error(new ToggleError('CHECK_FAILED', message, { cause }), link.name)
    }
  }
  // A scope keeps its answers, also for a feature that has been removed since.
  if (!links) for (const name of evaluation.names()) names.add(name)
  return names
}
