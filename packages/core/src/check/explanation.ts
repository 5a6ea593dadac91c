import { messageOf } from '../errors.js'
import { CompiledFeature, isGranted } from '../features/compiled-feature.js'
import { IndexedProvider } from '../providers/indexed-provider.js'
import { explainConditions, summarise, type RuleOutcome } from '../rules/explain.js'
import type { Variant } from '../rules/variants.js'
import { cloneJson } from '../values/json.js'
import { show } from '../values/show.js'
import type { Answer } from './answer.js'
import { Pending, type Evaluation } from './evaluation.js'
import type { Link } from '../chain/route.js'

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
  /** What each provider says, in order, also those after the one that decided. Undefined: not defined there. */
  trace: { provider: string; active: boolean | undefined }[]
}

type Finding = Pick<Explanation, 'cause'> & { why: string; rules?: RuleOutcome[] }

/** What one provider alone says. */
export function askAlone(evaluation: Evaluation, link: Link, name: string): Answer | undefined {
  if (!(link.provider instanceof IndexedProvider)) return evaluation.answerFrom(link, name, undefined)
  const definition = link.provider.definition(name)
  return definition && evaluation.answerFrom(link, name, definition)
}

function examine(stored: CompiledFeature, active: boolean, evaluation: Evaluation): Finding {
  const { feature, grants, problem, settings } = stored
  const { context } = evaluation
  if (feature.killed === true) return { cause: 'killed', why: 'it has been killed' }
  if (problem) return { cause: 'broken', why: `what is stored is broken. ${problem.replace(/\.$/, '')}` }
  if (active && grants && isGranted(grants, context))
    return { cause: 'grant', why: 'this context holds a grant' }
  const kept = 'this scope keeps the answer that it gave first'
  if (!feature.enabled)
    return active ? { cause: 'grant', why: kept } : { cause: 'disabled', why: 'it is disabled' }
  // The check may have stopped short of a prerequisite that cannot be answered; here all are asked.
  const isOn = (name: string) => {
    try {
      return evaluation.isOn(name)
    } catch {
      return false
    }
  }
  const input = { context, prerequisites: { isOn }, settings: { ...settings, seed: feature.seed } }
  const rules = cloneJson(explainConditions(stored.rules.conditions, input))
  if (rules.length === 0) return { cause: 'enabled', why: 'it is enabled for everyone' }
  return {
    cause: 'conditions',
    why: rules.every(({ holds }) => holds) === active ? summarise(rules) : kept,
    rules,
  }
}

function find({ active, link, path, failure }: Answer, evaluation: Evaluation): Finding {
  if (failure?.cause instanceof Pending) {
    return {
      cause: 'error',
      why: `its async ${failure.cause.on} has not settled; in a scope, await settle() first`,
    }
  }
  if (failure) return { cause: 'error', why: `its check failed: ${messageOf(failure.cause)}` }
  if (!link) return { cause: 'undefined', why: 'no provider defines it' }
  if (link !== path.link || !(path.definition instanceof CompiledFeature)) {
    const problem = link === path.link && path.definition?.problem
    if (problem) return { cause: 'error', why: `its check failed: ${problem}` }
    return { cause: 'provider', why: `the provider ${show(link.name)} says so` }
  }
  try {
    return examine(path.definition, active, evaluation)
  } catch (error) {
    return {
      cause: 'conditions',
      why: `of its conditions, though the context cannot be read in full: ${messageOf(error)}`,
    }
  }
}

export function explain(
  name: string,
  answer: Answer,
  variant: Variant | undefined,
  evaluation: Evaluation,
  links: readonly Link[],
): Explanation {
  const { active } = answer
  const { cause, why, rules = [] } = find(answer, evaluation)
  const decider = answer.link ? links.indexOf(answer.link) : links.length
  const trace = links.map((link, place) => {
    const said = place > decider ? askAlone(evaluation, link, name) : place === decider ? answer : undefined
    return { provider: link.name, active: said?.link && said.active }
  })
  const served = variant ? `, with the variant ${show(variant.name)},` : ''
  const reason = `${show(name)} is ${active ? 'on' : 'off'}${served} because ${why}.`
  return { name, active, provider: answer.link?.name, reason, cause, rules, variant, trace }
}
