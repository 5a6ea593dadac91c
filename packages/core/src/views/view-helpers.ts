import type { ToggleName, ToggleStatus } from '../features/names.js'
import type { ToggleScope } from '../check/scope.js'
import type { EntityLike } from '../context/entity.js'
import { ConfigurationError } from '../errors.js'
import { scriptElement } from './exposed.js'

/** What templates find in `res.locals` and `ctx.state`. */
export interface ViewHelpers {
  /** Whether the toggle matches `status` (default: on) for this request. */
  featureToggle: (name: ToggleName, status?: ToggleStatus) => boolean
  /** Whether the toggle is on for that entity. */
  featureFor: (name: ToggleName, entity: EntityLike) => boolean
  /** A `<script>` element that hands the active, exposed toggles to the browser. Print it unescaped. */
  togglesScript: (options?: { nonce?: string }) => string
}

/** Handlebars calls a local when it has no helper of that name, and its options would pass for an argument. */
function unlessHandlebars<Argument>(argument: Argument): Argument {
  if (typeof argument !== 'object' || argument === null || !('hash' in argument)) return argument
  throw new ConfigurationError(
    'INVALID_CONFIGURATION',
    'Handlebars needs its own form of the toggle helpers. Call Handlebars.registerHelper(handlebarsHelpers).',
  )
}

/**
 * Closures, because template engines call a local without its object. They are named first: V8 makes a function that
 * is written straight into a property in its old generation, from where it would keep its whole request alive.
 */
export function addViewHelpers(locals: Partial<ViewHelpers>, scope: ToggleScope): void {
  const featureToggle: ViewHelpers['featureToggle'] = (name, status, options?: unknown) => {
    unlessHandlebars(options ?? status)
    return scope.is(name, status)
  }
  const featureFor: ViewHelpers['featureFor'] = (name, entity, options?: unknown) => {
    unlessHandlebars(options)
    return scope.isActiveFor(name, entity)
  }
  const togglesScript: ViewHelpers['togglesScript'] = (options) =>
    scriptElement(scope, unlessHandlebars(options)?.nonce)
  locals.featureToggle = featureToggle
  locals.featureFor = featureFor
  locals.togglesScript = togglesScript
}
