import type { ToggleChecks } from '../check/checks.js'
import type { ToggleName } from '../features/names.js'
import { ConfigurationError } from '../errors.js'
import type { EntityId } from '../context/entity.js'

type Checker = Pick<ToggleChecks, 'isActiveFor'>

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- TypeScript demands this very signature of a mixin's base
type Constructor<T = object> = abstract new (...args: any[]) => T

export interface FeaturableOptions<Model> {
  /** The entity type. It is stored with each grant, so it is not taken from a class name that a bundler may change. */
  type: string
  /** The API, or a function that gives it or the current scope. */
  toggles: Checker | (() => Checker)
  /** Default: the model's `id`. */
  id?: (model: Model) => EntityId
}

/** What the `Featurable` mixin adds to a model. */
export interface FeaturableModel {
  toEntity(): { type: string; id: EntityId }
  hasFeature(name: ToggleName): boolean
}

/**
 * Lets instances of a model class hold grants.
 *
 * @example
 * class Team extends Featurable(Model, { type: 'team', toggles }) {}
 * await toggles.features.enableFor('beta', team)
 * team.hasFeature('beta') // true
 */
export function Featurable<Base extends Constructor>(
  base: Base,
  options: FeaturableOptions<InstanceType<Base>>,
): Base & Constructor<FeaturableModel> {
  if (typeof options?.type !== 'string' || !options.toggles) {
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      "Write Featurable(Model, { type: 'user', toggles }).",
    )
  }
  const { type, toggles, id = (model) => (model as { id: EntityId }).id } = options
  abstract class WithFeatures extends base implements FeaturableModel {
    toEntity() {
      return { type, id: id(this as InstanceType<Base>) }
    }

    hasFeature(name: ToggleName): boolean {
      return (typeof toggles === 'function' ? toggles() : toggles).isActiveFor(name, this)
    }
  }
  return WithFeatures
}
