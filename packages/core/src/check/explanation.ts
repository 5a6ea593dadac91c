import type { Link } from '../chain/link.js'
import type { Doubt } from '../context/context.js'
import { messageOf } from '../errors.js'
import { CompiledFeature } from '../features/compiled-feature.js'
import { explainConditions, summarise, type RuleOutcome } from '../rules/explain.js'
import type { Variant } from '../rules/variants.js'
import { cloneJson } from '../values/json.js'
import { show } from '../values/show.js'
import type { Answer } from './answer.js'
import type { Evaluation } from './evaluation.js'
import { Inquiry, Pending } from './inquiry.js'

/** Why a toggle is on or off. Plain JSON. */
export interface Explanation {
  name: string
  active: boolean
  /** Who decided. Undefined when no provider defines the name. */
  provider: string | undefined
  /** One readable sentence. */
  reason: string
  /**
   * The same for a program. `enabled`: on without conditions. `provider`: decided by one that holds no stored
   * features. `broken`: what is stored cannot be used. `error`: the check failed, or needs `isActiveAsync`.
   */
  cause:
    'undefined' | 'provider' | 'killed' | 'grant' | 'disabled' | 'enabled' | 'conditions' | 'broken' | 'error'
  /** When conditions decided: each rule, with what it expected and what it found. */
  rules: RuleOutcome[]
  variant: Variant | undefined
  /** Why the answer may not be the one that was meant, each with its remedy. Absent when there is no such doubt. */
  warnings?: string[]
  /** What each provider says, in order, also those after the one that decided. Undefined: not defined there. */
  trace: { provider: string; active: boolean | undefined }[]
}

type Finding = Pick<Explanation, 'cause'> & { why: string; rules?: RuleOutcome[] }

export function notReadYet({ name }: Link): string {
  return `The store of the provider ${show(name)} has not been read yet. Await ready() before the first check; for a start while the store is down, set cache.snapshot.`
}

function examine(
  stored: CompiledFeature,
  { active, basis }: Answer,
  evaluation: Evaluation,
  doubt: Doubt,
): Finding {
  const { feature, problem, settings } = stored
  const context = basis.wrapped?.context ?? evaluation.context
  if (feature.killed === true) return { cause: 'killed', why: 'it has been killed' }
  if (problem) return { cause: 'broken', why: `what is stored is broken. ${problem.replace(/\.$/, '')}` }
  if (stored.isGranted(context, doubt) && active) return { cause: 'grant', why: 'this context holds a grant' }
  const kept = 'this scope keeps the answer that it gave first'
  if (!feature.enabled)
    return active ? { cause: 'grant', why: kept } : { cause: 'disabled', why: 'it is disabled' }
  // The check may have stopped short of a prerequisite that cannot be answered; here all are asked.
  const isOn = (name: string) => {
    try {
      return new Inquiry(evaluation, basis.wrapped).isOn(name)
    } catch {
      return false
    }
  }
  const input = { context, prerequisites: { isOn }, settings: { ...settings, seed: feature.seed, doubt } }
  const rules = cloneJson(explainConditions(stored.rules.conditions, input))
  if (rules.length === 0) return { cause: 'enabled', why: 'it is enabled for everyone' }
  return {
    cause: 'conditions',
    why: rules.every(({ holds }) => holds) === active ? summarise(rules) : kept,
    rules,
  }
}

function find(answer: Answer, evaluation: Evaluation, doubt: Doubt): Finding {
  const { link, definition, unread, failure } = answer.basis
  if (failure?.cause instanceof Pending) {
    return {
      cause: 'error',
      why: `its async ${failure.cause.on} has not settled; in a scope, await settle() first`,
    }
  }
  if (failure) return { cause: 'error', why: `its check failed: ${messageOf(failure.cause)}` }
  if (unread) doubt(notReadYet(unread))
  if (!link && unread) return { cause: 'undefined', why: 'its store has not been read yet' }
  if (!link) return { cause: 'undefined', why: 'no provider defines it' }
  if (!(definition instanceof CompiledFeature)) {
    const problem = definition?.problem
    if (problem) return { cause: 'error', why: `its check failed: ${problem}` }
    return { cause: 'provider', why: `the provider ${show(link.name)} says so` }
  }
  try {
    return examine(definition, answer, evaluation, doubt)
  } catch (error) {
    return {
      cause: 'conditions',
      why: `of its conditions, though the context cannot be read in full: ${messageOf(error)}`,
    }
  }
}

export function explain(answer: Answer, variant: Variant | undefined, evaluation: Evaluation): Explanation {
  const { active } = answer
  const { name, link: decider, stored, wrapped } = answer.basis
  const { links } = evaluation.chain
  const doubts = new Set<string>()
  const doubt: Doubt = (problem) => void doubts.add(problem)
  const { cause, why, rules = [] } = find(answer, evaluation, doubt)
  if (variant && !decider?.provider.variant)
    stored?.rules.variants?.unitOf(wrapped?.context ?? evaluation.context, doubt)
  const decided = decider ? links.indexOf(decider) : links.length
  const trace = links.map((link, place) => {
    const said = place > decided ? evaluation.answerFrom(link, name) : place === decided ? answer : undefined
    return { provider: link.name, active: said?.basis.link && said.active }
  })
  const served = variant ? `, with the variant ${show(variant.name)},` : ''
  const warnings = [...doubts]
  const reason = [`${show(name)} is ${active ? 'on' : 'off'}${served} because ${why}.`, ...warnings].join(' ')
  const explanation = { name, active, provider: decider?.name, reason, cause, rules, variant, trace }
  return warnings.length > 0 ? { ...explanation, warnings } : explanation
}
