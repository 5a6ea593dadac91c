import { checkedId, userIdOf, type Doubt, type ToggleContext } from '../context/context.js'
import type { EntitySet } from '../context/entity-set.js'
import { entityFields } from '../context/entity.js'
import { ALWAYS, NEVER, type Rule } from '../rules/compile.js'
import { show } from '../values/show.js'
import {
  compileRules,
  doubtAbout,
  sameRules,
  type CompiledRules,
  type CompileSettings,
} from './compiled-rules.js'
import type { CheckState, Definition } from './definition.js'
import type { ExperimentRun, Feature } from './feature.js'
import { currentRun } from './runs.js'
import { Sides } from './sides.js'

const ignore = () => {}

function isGranted(grants: EntitySet, context: ToggleContext, doubt: Doubt): boolean {
  const { users } = grants
  const user = users && checkedId(userIdOf(context), 'user_id', doubt)
  if (user !== undefined && users?.has(user)) return true
  const { entities } = context
  if (!Array.isArray(entities)) {
    if (entities != null) doubt('entities is no list, so it counts as missing. Pass an array.')
    return false
  }
  for (const entity of entities) {
    const fields = entityFields(entity)
    if (fields && fields.type === undefined)
      doubt('An entity has no type, so it holds no grant. Pass { type, id }.')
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
  readonly rules: CompiledRules
  /** Why the feature is off for everyone, whatever it says. */
  readonly problem: string | undefined
  readonly test: (context: ToggleContext, check: CheckState) => boolean
  readonly standalone: boolean
  readonly run: ExperimentRun | undefined
  /** While its release is running. */
  readonly sides: Sides | undefined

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
    this.sides = feature.release && !this.problem ? Sides.of(feature, settings) : undefined
  }

  /** Whether the context holds a grant. What is wrong with its ids is left to the check to say. */
  isGranted(context: ToggleContext, doubt: Doubt = ignore): boolean {
    return this.grants !== undefined && isGranted(this.grants, context, doubt)
  }
}
