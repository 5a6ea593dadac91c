import type { Variant } from '../rules/variants.js'

/**
 * Augment this with your toggles, or let `togglery types` do it, and a misspelt name fails to compile.
 *
 * @example
 * declare module '@togglery/core' {
 *   interface ToggleNames {
 *     new_checkout: true
 *     button: { name: 'blue' | 'green'; value: string }
 *   }
 * }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- users fill it
export interface ToggleNames {}

/** One of `ToggleNames`, or any string while that is empty. */
export type ToggleName = [keyof ToggleNames] extends [never] ? string : keyof ToggleNames & string

/** The variant that `ToggleNames` declares for a name; with `Value`, one with that type of value. */
export type VariantOf<Name, Value = never> = [Value] extends [never]
  ? Name extends keyof ToggleNames
    ? ToggleNames[Name] extends { name: string }
      ? Readonly<ToggleNames[Name]>
      : Variant
    : Variant
  : Variant<Value>

/** On or off, in any form that `parseBoolean` reads: `true`, `'off'`, `1`. */
export type ToggleStatus = boolean | string | number
