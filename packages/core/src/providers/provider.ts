import type { ToggleContext } from '../context/context.js'
import type { ScopeData } from '../context/scope-data.js'
import type { Variant } from '../rules/variants.js'

/**
 * One source of toggles in the chain. The first provider that defines a name decides, on or off.
 *
 * @example
 * const weekend: ToggleProvider = {
 *   resolve: (name) => (name === 'weekend' ? [0, 6].includes(new Date().getDay()) : undefined),
 *   names: () => ['weekend'],
 * }
 */
export interface ToggleProvider {
  /** undefined: not defined here, ask the next provider. A throw is off, and an `error` event. */
  resolve(name: string, context: ToggleContext, scope: ScopeData): boolean | undefined
  names(scope: ScopeData): Iterable<string>
  /** Asked by `variant` when this provider has said on. Without it, a stored feature's variants apply. */
  variant?(name: string, context: ToggleContext, scope: ScopeData): Variant | undefined
  /** At `ready()` and `refresh()`. */
  refresh?(): void | Promise<void>
  close?(): void | Promise<void>
}
