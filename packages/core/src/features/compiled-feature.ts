import { userIdOf, type ToggleContext } from '../context/context.js'
import type { EntitySet } from '../context/entity-set.js'
import { entityFields, idText } from '../context/entity.js'
import { messageOf } from '../errors.js'
import type { CheckState, Definition } from '../providers/indexed-provider.js'
import { ALWAYS, compileConditions, NEVER, type Rule, type RuleSettings } from '../rules/compile.js'
import type { Conditions } from '../rules/conditions.js'
import { requiredNames, withDefaults } from '../rules/requires.js'
import { validateConditions } from '../rules/validate.js'
import { assignmentOf, compileVariants, validateVariants, type VariantPicker } from '../rules/variants.js'
import { sameJson } from '../values/json.js'
import { show } from '../values/show.js'
import type { ExperimentRun, Feature } from './feature.js'
import { currentRun } from './runs.js'

export interface CompileSettings extends Omit<RuleSettings, 'seed'> {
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
    return {
      conditions,
      holds: compileConditions(conditions, { environment, timeZone, clock, seed }),
      requires: requires.length > 0 ? requires : NO_RULES.requires,
      variants: variants.length > 0 ? compileVariants(variants, assignmentOf(conditions, seed)) : undefined,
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

export function isGranted(grants: EntitySet, context: ToggleContext): boolean {
  const user = idText(userIdOf(context))
  if (user !== undefined && grants.users?.has(user)) return true
  const { entities } = context
  if (!Array.isArray(entities)) return false
  for (const entity of entities) {
    const fields = entityFields(entity)
    const id = idText(fields?.id)
    if (id !== undefined && grants.has(fields?.type as string, id)) return true
  }
  return false
}

function decide(holds: Rule, grants: EntitySet | undefined): Rule {
  if (!grants || holds === ALWAYS) return holds
  if (holds === NEVER) return (context) => isGranted(grants, context)
  return (context, prerequisites) => isGranted(grants, context) || holds(context, prerequisites)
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
    this.test = killed || this.problem ? NEVER : decide(enabled ? this.rules.holds : NEVER, grants)
    this.standalone = this.test === NEVER || this.rules.requires.length === 0
    this.run = this.rules.variants && currentRun(feature, this.rules.variants)
  }
}
