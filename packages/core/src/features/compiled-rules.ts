import type { Doubt, ToggleContext } from '../context/context.js'
import { messageOf } from '../errors.js'
import {
  ALWAYS,
  compileConditions,
  NEVER,
  type Prerequisites,
  type Rule,
  type RuleSettings,
} from '../rules/compile.js'
import { blocksOf, type Conditions } from '../rules/conditions.js'
import { edgeOf } from '../rules/dates.js'
import { firstHolding, inTurn, type Turn } from '../rules/in-turn.js'
import { isLayout } from '../rules/layout.js'
import { assertServable, isSplit, sharesOf, validateRules, type Serve } from '../rules/ordered.js'
import { assignmentOf, VariantPicker, type Assignment } from '../rules/picker.js'
import { requiredNames, withDefaults } from '../rules/requires.js'
import { bucketing, mapRecord, refuse, validateConditions } from '../rules/validate.js'
import { servedVariants, validateVariants, type Variant } from '../rules/variants.js'
import { cloneJson, sameJson } from '../values/json.js'
import type { Feature } from './feature.js'

export interface CompileSettings extends Omit<RuleSettings, 'seed' | 'doubt'> {
  doubt(feature: string, problem: string): void
  defaultConditions: Conditions | undefined
}

/** A fixed variant, or what picks one. */
type Serving = Variant | VariantPicker | undefined

interface CompiledRule {
  conditions: Conditions
  when: Rule
  off: boolean
  result: Serving
}

/** What is made of a feature's conditions, ordered rules and variants. It outlives changes that leave those alone. */
export interface CompiledRules {
  conditions: Conditions
  /** Whether the conditions hold, and no ordered rule serves `off`. */
  holds: Rule
  /** The first of the ordered rules that serve those who have the feature. */
  serving: Turn<Serving> | undefined
  requires: readonly string[]
  /** The instants at which a date opens or closes a window. */
  edges: readonly number[]
  /** By the feature's own weights. */
  variants: VariantPicker | undefined
  byName: ReadonlyMap<string, Variant> | undefined
  offVariant: Variant | undefined
  /** Why the stored rules cannot be used. */
  problem: string | undefined
}

const NONE = [] as const

const NO_RULES: CompiledRules = {
  conditions: {},
  holds: ALWAYS,
  serving: undefined,
  requires: NONE,
  edges: NONE,
  variants: undefined,
  byName: undefined,
  offVariant: undefined,
  problem: undefined,
}

/** Apart from its callers, so that it keeps nothing of theirs alive. */
export const doubtAbout =
  (name: string, settings: CompileSettings): Doubt =>
  (problem) =>
    settings.doubt(name, problem)

export function validateAssignment(input: unknown): Assignment {
  const { by, seed, layout } = mapRecord(
    input,
    'assignment',
    '{ "by": "user_id", "seed": "name" }',
    (_key, value) => value,
  )
  if (layout !== undefined && !isLayout(layout))
    refuse('assignment.layout', 'it is not one that Togglery has written.')
  for (const key of ['by', 'seed']) bucketing({ by, seed }, key, `assignment.${key}`, [])
  return cloneJson({ by, seed, layout }) as Assignment
}

/** Only rules up to the last `off` can switch it off. With prerequisites all are asked, so that a failure is off. */
function unlessServedOff(holds: Rule, rules: CompiledRule[], askAll: boolean): Rule {
  const deciding = askAll ? rules : rules.slice(0, rules.findLastIndex(({ off }) => off) + 1)
  const first = inTurn(deciding.map((rule) => ({ ...rule, result: rule.off })))
  if (!first || holds === NEVER) return holds
  return (context, prerequisites) =>
    holds(context, prerequisites) && !firstHolding(first, context, prerequisites)?.result
}

function edgesOf(roots: Conditions[], timeZone: string): readonly number[] {
  const edges: number[] = []
  for (const root of roots) {
    for (const [{ start_date, end_date }] of blocksOf(root)) {
      if (start_date) edges.push(edgeOf('start_date', start_date, timeZone))
      if (end_date) edges.push(edgeOf('end_date', end_date, timeZone))
    }
  }
  return edges.length > 0 ? edges : NONE
}

function compileValid(feature: Feature, settings: CompileSettings): CompiledRules {
  const { name, seed, offVariant } = feature
  const { environment, timeZone, clock, defaultConditions } = settings
  validateConditions(feature.conditions)
  const definitions = validateVariants(feature.variants)
  const rules = feature.rules === undefined ? NONE : validateRules(feature.rules)
  assertServable(feature)

  const conditions = withDefaults(name, feature.conditions, defaultConditions)
  const doubt = doubtAbout(name, settings)
  const compile = (given: Conditions) =>
    compileConditions(given, { environment, timeZone, clock, seed, doubt })
  const byName = definitions.length > 0 ? servedVariants(definitions) : undefined
  const assignment =
    feature.assignment === undefined
      ? byName && assignmentOf(conditions, seed)
      : validateAssignment(feature.assignment)
  const variants = byName && new VariantPicker(definitions, byName, assignment as Assignment, doubt)
  const servedBy = (serve: Serve) => {
    if (typeof serve === 'string' || !variants) return variants
    if (!isSplit(serve)) return byName?.get(serve.variant)
    return new VariantPicker(
      sharesOf(serve),
      byName,
      { by: variants.by, seed: variants.seed, ...serve },
      doubt,
    )
  }
  const ordered = rules.map(({ when, serve }) => ({
    conditions: when,
    when: compile(when),
    off: serve === 'off',
    result: servedBy(serve),
  }))
  const requires = requiredNames(conditions, rules)
  return {
    conditions,
    holds:
      ordered.length > 0
        ? unlessServedOff(compile(conditions), ordered, requiredNames({}, rules).length > 0)
        : compile(conditions),
    serving: variants && inTurn(ordered.filter(({ off }) => !off)),
    requires: requires.length > 0 ? requires : NONE,
    edges: edgesOf([conditions, ...rules.map(({ when }) => when)], timeZone),
    variants,
    byName,
    offVariant: offVariant === undefined ? undefined : byName?.get(offVariant),
    problem: undefined,
  }
}

/** A feature whose rules are broken is off, and still has a value for that if its variants are sound. */
function offVariantOf({ variants, offVariant }: Feature): Variant | undefined {
  try {
    return offVariant === undefined ? undefined : servedVariants(validateVariants(variants)).get(offVariant)
  } catch {
    return undefined
  }
}

export function compileRules(feature: Feature, settings: CompileSettings): CompiledRules {
  const { conditions, variants, rules, offVariant } = feature
  const plain =
    rules === undefined && offVariant === undefined && sameJson(conditions, {}) && sameJson(variants, NONE)
  if (plain && !settings.defaultConditions) return NO_RULES
  try {
    return compileValid(feature, settings)
  } catch (error) {
    return {
      ...NO_RULES,
      requires: requiredNames(conditions, rules),
      offVariant: offVariantOf(feature),
      problem: messageOf(error),
    }
  }
}

const COMPILED_FIELDS = [
  'name',
  'seed',
  'conditions',
  'variants',
  'rules',
  'offVariant',
  'assignment',
] as const

export const sameRules = (a: Feature, b: Feature) =>
  COMPILED_FIELDS.every((field) => sameJson(a[field], b[field]))

/** For someone who has the feature. A rule that serves `off` is passed over: a grant or an override has beaten it. */
export function servingFor(
  rules: CompiledRules,
  context: ToggleContext,
  prerequisites: Prerequisites,
): Serving {
  return firstHolding(rules.serving, context, prerequisites)?.result ?? rules.variants
}
