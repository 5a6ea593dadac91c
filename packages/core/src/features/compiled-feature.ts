import { checkedId, userIdOf, type Doubt, type ToggleContext } from '../context/context.js'
import type { EntitySet } from '../context/entity-set.js'
import { entityFields } from '../context/entity.js'
import { messageOf } from '../errors.js'
import { ALWAYS, compileConditions, NEVER, type Rule, type RuleSettings } from '../rules/compile.js'
import type { Conditions } from '../rules/conditions.js'
import { requiredNames, withDefaults } from '../rules/requires.js'
import { validateConditions } from '../rules/validate.js'
import { assignmentOf, validateVariants, VariantPicker } from '../rules/variants.js'
import { sameJson } from '../values/json.js'
import { show } from '../values/show.js'
import type { CheckState, Definition } from './definition.js'
import type { ExperimentRun, Feature } from './feature.js'
import { currentRun } from './runs.js'

export interface CompileSettings extends Omit<RuleSettings, 'seed' | 'doubt'> {
  doubt(feature: string, problem: string): void
  defaultConditions: Conditions | undefined
}

/** What is made of a feature's conditions and variants. It outlives changes that leave those alone. */
interface Rules {
  conditions: Conditions
  holds: Rule
  requires: readonly string[]
  variants: VariantPicker | undefined
  /** Why the stored rules cannot be used. */
  problem: string | undefined
}

const NO_RULES: Rules = {
  conditions: {},
  holds: ALWAYS,
  requires: [],
  variants: undefined,
  problem: undefined,
}

/** Apart from its callers, so that it keeps nothing of theirs alive. */
const doubtAbout =
  (name: string, settings: CompileSettings): Doubt =>
  (problem) =>
    settings.doubt(name, problem)

function compileRules(feature: Feature, settings: CompileSettings): Rules {
  const { name, seed } = feature
  const { environment, timeZone, clock, defaultConditions } = settings
  if (!defaultConditions && sameJson(feature.conditions, {}) && sameJson(feature.variants, []))
    return NO_RULES
  try {
    validateConditions(feature.conditions)
    const conditions = withDefaults(name, feature.conditions, defaultConditions)
    const requires = requiredNames(conditions)
    const variants = validateVariants(feature.variants)
    const doubt = doubtAbout(name, settings)
    return {
      conditions,
      holds: compileConditions(conditions, { environment, timeZone, clock, seed, doubt }),
      requires: requires.length > 0 ? requires : NO_RULES.requires,
      variants:
        variants.length > 0 ? new VariantPicker(variants, assignmentOf(conditions, seed), doubt) : undefined,
      problem: undefined,
    }
  } catch (error) {
    return { ...NO_RULES, requires: requiredNames(feature.conditions), problem: messageOf(error) }
  }
}

function sameRules(a: Feature, b: Feature): boolean {
  return (
    a.name === b.name &&
    a.seed === b.seed &&
    sameJson(a.conditions, b.conditions) &&
    sameJson(a.variants, b.variants)
  )
}

const ignore = () => {}

function isGranted(grants: EntitySet, context: ToggleContext, doubt: Doubt): boolean {
  const { users } = grants
  const user = users && checkedId(userIdOf(context), 'user_id', doubt)
  if (user !== undefined && users?.has(user)) return true
  const { entities } = context
  if (!Array.isArray(entities)) return false
  for (const entity of entities) {
    const fields = entityFields(entity)
    const id = checkedId(fields?.id, "An entity's id", doubt)
    if (id !== undefined && grants.has(fields?.type as string, id)) return true
  }
  return false
}

function withGrants(holds: Rule, grants: EntitySet, doubt: Doubt): Rule {
  if (holds === ALWAYS) return holds
  if (holds === NEVER) return (context) => isGranted(grants, context, doubt)
  return (context, prerequisites) => isGranted(grants, context, doubt) || holds(context, prerequisites)
}

/** A stored feature, ready to be checked. A change makes a new one, so a scope can keep the one that it saw. */
export class CompiledFeature implements Definition {
  readonly rules: Rules
  /** Why the feature is off for everyone, whatever it says. */
  readonly problem: string | undefined
  readonly test: (context: ToggleContext, check: CheckState) => boolean
  readonly standalone: boolean
  readonly run: ExperimentRun | undefined

  constructor(
    readonly feature: Feature,
    readonly grants: EntitySet | undefined,
    readonly settings: CompileSettings,
    previous?: CompiledFeature,
  ) {
    const { enabled, killed } = feature
    this.rules =
      previous && sameRules(previous.feature, feature) ? previous.rules : compileRules(feature, settings)
    this.problem =
      typeof enabled === 'boolean' && typeof killed === 'boolean'
        ? this.rules.problem
        : `"enabled" and "killed" must be true or false, not ${show(enabled)} and ${show(killed)}.`
    const holds = enabled ? this.rules.holds : NEVER
    if (killed || this.problem) this.test = NEVER
    else this.test = grants ? withGrants(holds, grants, doubtAbout(feature.name, settings)) : holds
    this.standalone = this.test === NEVER || this.rules.requires.length === 0
    this.run = this.rules.variants && currentRun(feature, this.rules.variants)
  }

  /** Whether the context holds a grant. What is wrong with its ids is left to the check to say. */
  isGranted(context: ToggleContext, doubt: Doubt = ignore): boolean {
    return this.grants !== undefined && isGranted(this.grants, context, doubt)
  }
}
