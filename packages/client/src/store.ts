/** The active toggles by name, as the server's `togglesScript` writes them. */
export type ActiveToggles = Readonly<
  Record<
    string,
    {
      readonly name: string
      readonly is_active: boolean
      /** Only for a name under the server's `expose.variants`. Null when it has none. */
      readonly variant?: { readonly name: string; readonly value?: unknown } | null
      /** Only in the entry `" (off)"`: the values of toggles that are off. */
      readonly off?: Readonly<Record<string, { readonly value: unknown }>>
    }
  >
>

/** Augment this as you do the one in `@togglery/core`, and a misspelt name fails to compile. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- users fill it
export interface ToggleNames {}

/** One of `ToggleNames`, or any string while that is empty. */
export type ToggleName = [keyof ToggleNames] extends [never] ? string : keyof ToggleNames & string

/** On or off, in any form that the server reads: `true`, `'off'`, `1`. */
export type ToggleStatus = boolean | string | number

declare global {
  interface Window {
    activeToggles?: ActiveToggles
  }
}

const NONE: ActiveToggles = Object.freeze({})
const page = globalThis as Pick<Window, 'activeToggles'>
const listeners = new Set<() => void>()

/** What the page came with, kept from the first live change on: a late hydration still has to match it. */
let rendered: ActiveToggles | undefined

export const currentToggles = (): ActiveToggles => page.activeToggles ?? NONE
export const renderedToggles = (): ActiveToggles => rendered ?? currentToggles()
export const hasLiveToggles = (): boolean => rendered !== undefined

/** As core's `parseBoolean`, which trims these five blanks alone. */
export const isOn = (status: ToggleStatus): boolean =>
  /^[ \t\n\r\v]*(1|true|on|yes)[ \t\n\r\v]*$/i.test(String(status))

// No inherited member, such as toString, has an is_active.
export const isActiveIn = (toggles: ActiveToggles, name: string): boolean => toggles[name]?.is_active === true

/**
 * Whether the toggle matches `status`. One that the server did not send is off.
 *
 * @example if (featureToggle('new_checkout')) showNewCheckout()
 */
export function featureToggle(name: ToggleName, status: ToggleStatus = true): boolean {
  return isActiveIn(currentToggles(), name) === isOn(status)
}

/**
 * Calls `listener` after each change that live mode finds.
 *
 * @returns the function that removes it
 */
export function subscribe(listener: () => void): () => void {
  const own = () => listener()
  listeners.add(own)
  return () => void listeners.delete(own)
}

export function replaceToggles(toggles: ActiveToggles): void {
  if (JSON.stringify(toggles) === JSON.stringify(page.activeToggles)) return
  rendered ??= currentToggles()
  page.activeToggles = toggles
  // A task each, so that one that throws is reported and stops no other.
  for (const listener of listeners) queueMicrotask(() => listeners.has(listener) && listener())
}
