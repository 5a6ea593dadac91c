import type { Link } from '../chain/link.js'
import type { Doubt } from '../context/context.js'
import { messageOf } from '../errors.js'
import { CompiledFeature } from '../features/compiled-feature.js'
import { explainConditions, summarise, type ExplainInput, type RuleOutcome } from '../rules/explain.js'
import { describeServe } from '../rules/describe.js'
import type { Serve } from '../rules/ordered.js'
import { VariantPicker } from '../rules/picker.js'
import { servingFor } from '../features/compiled-rules.js'
import type { Variant } from '../rules/variants.js'
import { cloneJson } from '../values/json.js'
import { show } from '../values/show.js'
import type { Answer } from './answer.js'
import type { Evaluation } from './evaluation.js'
import { Inquiry, Pending } from './inquiry.js'
import { providerVariant } from './variant.js'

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
  /** While it is off: the variant whose value `value` gives. */
  offVariant?: Variant
  /** The ordered rules that were asked, in turn. If one has served, it is the last. */
  orderedRules?: OrderedRuleOutcome[]
  /** Why the answer may not be the one that was meant, each with its remedy. Absent when there is no such doubt. */
  warnings?: string[]
  /** What each provider says, in order, also those after the one that decided. Undefined: not defined there. */
  trace: { provider: string; active: boolean | undefined }[]
}

/** How one ordered rule fared. */
export interface OrderedRuleOutcome {
  /** Its place in the feature's `rules`, from 0. */
  index: number
  /** Whether its `when` holds, and so it serves. */
  served: boolean
  serve: Serve
  rules: RuleOutcome[]
}

type Finding = Pick<Explanation, 'cause'> & { why: string; rules?: RuleOutcome[] }

export function notReadYet({ name }: Link): string {
  return `The store of the provider ${show(name)} has not been read yet. Await ready() before the first check; for a start while the store is down, set cache.snapshot.`
}

const KEPT = 'this scope keeps the answer that it gave first'

function inputFor(
  stored: CompiledFeature,
  { basis }: Answer,
  evaluation: Evaluation,
  doubt: Doubt,
): ExplainInput {
  // The check may have stopped short of a prerequisite that cannot be answered; here all are asked.
  const attempt = <T>(ask: (inquiry: Inquiry) => T): T | undefined => {
    try {
      return ask(new Inquiry(evaluation, basis.wrapped))
    } catch {
      return undefined
    }
  }
  return {
    context: basis.wrapped?.context ?? evaluation.context,
    prerequisites: {
      isOn: (name) => attempt((inquiry) => inquiry.isOn(name)) ?? false,
      variantOf: (name) => attempt((inquiry) => inquiry.variantOf(name)),
    },
    settings: { ...stored.settings, seed: stored.feature.seed, doubt },
  }
}

/** `exempt`: a grant or an override has beaten the rules that serve `off`. */
function askInTurn({ feature }: CompiledFeature, input: ExplainInput, exempt: boolean): OrderedRuleOutcome[] {
  const outcomes: OrderedRuleOutcome[] = []
  for (const [index, { when, serve }] of feature.rules?.entries() ?? []) {
    if (exempt && serve === 'off') continue
    const rules = explainConditions(when, input, `rules[${index}].when.`)
    const served = rules.every(({ holds }) => holds)
    outcomes.push({ index, served, serve, rules })
    if (served) break
  }
  return cloneJson(outcomes)
}

function examine(stored: CompiledFeature, answer: Answer, evaluation: Evaluation, doubt: Doubt): Finding {
  const { feature, problem } = stored
  const { active } = answer
  const input = inputFor(stored, answer, evaluation, doubt)
  if (feature.killed === true) return { cause: 'killed', why: 'it has been killed' }
  if (problem) return { cause: 'broken', why: `what is stored is broken. ${problem.replace(/\.$/, '')}` }
  if (stored.isGranted(input.context, doubt) && active)
    return { cause: 'grant', why: 'this context holds a grant' }
  if (!feature.enabled)
    return active ? { cause: 'grant', why: KEPT } : { cause: 'disabled', why: 'it is disabled' }
  const rules = cloneJson(explainConditions(stored.rules.conditions, input))
  const holds = rules.every((rule) => rule.holds)
  // An ordered rule has served `off`, and will say why.
  if (holds && !active && feature.rules) return { cause: 'conditions', why: '', rules }
  if (rules.length === 0) return { cause: 'enabled', why: 'it is enabled for everyone' }
  return { cause: 'conditions', why: holds === active ? summarise(rules) : KEPT, rules }
}

/** What the ordered rules and the weights add to a finding. */
function examineServing({ cause, why }: Finding, answer: Answer, evaluation: Evaluation, doubt: Doubt) {
  const { active, basis } = answer
  const { stored } = basis
  const nothing = { why: why || KEPT, orderedRules: [] }
  try {
    if (!stored || stored.problem || (!active && why !== '')) return nothing
    if (active && providerVariant(evaluation.chain, basis, evaluation.context, evaluation.scope))
      return nothing
    const input = inputFor(stored, answer, evaluation, doubt)
    const picker = active && servingFor(stored.rules, input.context, input.prerequisites)
    if (picker instanceof VariantPicker) picker.unitOf(input.context, doubt)
    const orderedRules = askInTurn(stored, input, cause === 'grant' || cause === 'provider')
    const last = orderedRules.at(-1)
    if (!last?.served || (last.serve === 'off') === active) return { ...nothing, orderedRules }
    const when = last.rules.length > 0 ? `when ${summarise(last.rules)}` : 'to everyone else'
    const served = `its rule ${last.index + 1} serves ${describeServe(last.serve)} ${when}`
    return { why: why && cause !== 'enabled' ? `${why}, and ${served}` : served, orderedRules }
  } catch {
    // What cannot be read has been reported by the check.
    return nothing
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
  const { name, link: decider, stored } = answer.basis
  const { links } = evaluation.chain
  const doubts = new Set<string>()
  const doubt: Doubt = (problem) => void doubts.add(problem)
  const finding = find(answer, evaluation, doubt)
  const { cause, rules = [] } = finding
  const { why, orderedRules } = examineServing(finding, answer, evaluation, doubt)
  const decided = decider ? links.indexOf(decider) : links.length
  const trace = links.map((link, place) => {
    const said = place > decided ? evaluation.answerFrom(link, name) : place === decided ? answer : undefined
    return { provider: link.name, active: said?.basis.link && said.active }
  })
  const served = variant ? `, with the variant ${show(variant.name)},` : ''
  const warnings = [...doubts]
  const reason = [`${show(name)} is ${active ? 'on' : 'off'}${served} because ${why}.`, ...warnings].join(' ')
  const offVariant = active ? undefined : stored?.rules.offVariant
  return {
    ...{ name, active, provider: decider?.name, reason, cause, rules, variant, trace },
    ...(offVariant && { offVariant }),
    ...(orderedRules.length > 0 && { orderedRules }),
    ...(warnings.length > 0 && { warnings }),
  }
}
