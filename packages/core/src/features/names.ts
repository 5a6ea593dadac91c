import type { Variant } from '../rules/variants.js'
import type { JsonValue } from '../values/json.js'

/**
 * Augment this with your toggles, or let `togglery types` do it, and a misspelt name fails to compile.
 *
 * @example
 * declare module 'togglery' { // or '@togglery/core'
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

/** What `value` gives: the type that `ToggleNames` declares, else that of the fallback. */
export type ValueOf<Name, Fallback> = Name extends keyof ToggleNames
  ? ToggleNames[Name] extends { value: infer Value }
    ? Exclude<Value, undefined> | Fallback
    : Widened<Fallback>
  : Widened<Fallback>

type Widened<Fallback> = Fallback extends null | undefined
  ? JsonValue | Fallback
  : Fallback extends string
    ? string
    : Fallback extends number
      ? number
      : Fallback extends boolean
        ? boolean
        : Fallback

/** What `value` takes as its fallback: with a declared type, one of that kind, or nothing. */
export type FallbackOf<Name> = Name extends keyof ToggleNames
  ? ToggleNames[Name] extends { value: infer Value }
    ? Widened<Exclude<Value, null | undefined>> | null | undefined
    : unknown
  : unknown

/** On or off, in any form that `parseBoolean` reads: `true`, `'off'`, `1`. */
export type ToggleStatus = boolean | string | number
