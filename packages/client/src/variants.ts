import { currentToggles, isActiveIn, type ActiveToggles, type ToggleName, type ToggleNames } from './store.js'

type JsonValue = string | number | boolean | null | JsonValue[] | { [key: string]: JsonValue }

/** What `variant` gives. It is frozen. */
export interface Variant {
  readonly name: string
  readonly value: JsonValue | undefined
}

type Declared<Name> = Name extends keyof ToggleNames ? ToggleNames[Name] : true

type Widened<Fallback> = Fallback extends null | undefined
  ? JsonValue | Fallback
  : Fallback extends string
    ? string
    : Fallback extends number
      ? number
      : Fallback extends boolean
        ? boolean
        : Fallback

/** The variant that `ToggleNames` declares for a name. */
export type VariantOf<Name> = Declared<Name> extends { name: string } ? Readonly<Declared<Name>> : Variant

/** What `value` gives: the type that `ToggleNames` declares, else that of the fallback. */
export type ValueOf<Name, Fallback> =
  Declared<Name> extends { value: infer Value } ? Exclude<Value, undefined> | Fallback : Widened<Fallback>

/** What `value` takes as its fallback: with a declared type, one of that kind, or nothing. */
export type FallbackOf<Name> =
  Declared<Name> extends { value: infer Value }
    ? Widened<Exclude<Value, null | undefined>> | null | undefined
    : unknown

const warned = new Set<string>()

export function variantIn(toggles: ActiveToggles, name: string): ActiveToggles[string]['variant'] {
  if (!isActiveIn(toggles, name)) return undefined
  const sent = toggles[name]?.variant
  // Else everyone would get the fallback, and an experiment stay empty, without a word.
  if (sent === undefined && !warned.has(name)) {
    warned.add(name)
    console.warn('[togglery] No variant of "%s" was sent. List it in expose.variants.', name)
  }
  return sent ?? undefined
}

// No inherited member, such as toString, has a value.
export const valueIn = (toggles: ActiveToggles, name: string): unknown =>
  (variantIn(toggles, name) ?? toggles[' (off)']?.off?.[name])?.value

/**
 * Undefined when the toggle is off or has no variants. The server must list the name under `expose.variants`.
 *
 * @example button.className = variant('button')?.name ?? 'blue'
 */
export function variant<Name extends ToggleName>(name: Name): VariantOf<Name> | undefined {
  return variantIn(currentToggles(), name) as VariantOf<Name> | undefined
}

/**
 * The value of the variant that is served; while the toggle is off, that of its `offVariant`; else the fallback.
 * The server must list the name under `expose.variants`.
 *
 * @example const limit = value('upload_limit', 5)
 */
export function value<Name extends ToggleName, Fallback extends FallbackOf<Name>>(
  name: Name,
  fallback: Fallback,
): ValueOf<Name, Fallback> {
  const served = valueIn(currentToggles(), name)
  return (served === undefined ? fallback : served) as ValueOf<Name, Fallback>
}
