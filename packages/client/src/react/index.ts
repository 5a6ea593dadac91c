'use client'

import {
  createContext,
  createElement,
  useContext,
  useMemo,
  useSyncExternalStore,
  type ReactNode,
} from 'react'
import { currentToggles, hasLiveToggles, isActiveIn, isOn, renderedToggles, subscribe } from '../store.js'
import type { ActiveToggles, ToggleName, ToggleStatus } from '../store.js'
import { valueIn, variantIn, type FallbackOf, type ValueOf, type VariantOf } from '../variants.js'

/** The props of {@link ToggleProvider}. */
export interface ToggleProviderProps {
  /** `exposedToggles(req.toggles)`, or a list of active names. Default: what `togglesScript` wrote. */
  toggles?: ActiveToggles | readonly string[]
  children?: ReactNode
}

/** The props of {@link Feature}. */
export interface FeatureProps {
  name: ToggleName
  /** The status in which the children show. Default: on. */
  active?: ToggleStatus
  /** What shows otherwise. */
  fallback?: ReactNode
  children?: ReactNode
}

const Given = createContext<ToggleProviderProps['toggles']>(undefined)

/** What `read` finds for that name. The component renders again when that changes. */
function useRead<Found>(name: string, read: (toggles: ActiveToggles, name: string) => Found): Found {
  const given = useContext(Given)
  const from = (toggles: NonNullable<typeof given>) =>
    read(
      Array.isArray(toggles)
        ? { [name]: { name, is_active: toggles.includes(name) } }
        : (toggles as ActiveToggles),
      name,
    )
  return useSyncExternalStore(
    subscribe,
    () => from(given && !hasLiveToggles() ? given : currentToggles()),
    () => from(given ?? renderedToggles()),
  )
}

/** Compared as text, because a change to any toggle brings new objects for all. */
function useJson(name: string, read: (toggles: ActiveToggles, name: string) => unknown): unknown {
  const text = useRead(name, (toggles): string | undefined => JSON.stringify(read(toggles, name)))
  return useMemo((): unknown => text && JSON.parse(text, (_key, value) => Object.freeze(value)), [text])
}

/** Gives a tree its toggles. A server render needs it, because there each request has its own. */
export function ToggleProvider({ toggles, children }: ToggleProviderProps): ReactNode {
  return createElement(Given.Provider, { value: toggles }, children)
}

/** Whether the toggle matches `status`. The component renders again when live mode changes that toggle. */
export function useToggle(name: ToggleName, status: ToggleStatus = true): boolean {
  return useRead(name, isActiveIn) === isOn(status)
}

/** The client's `variant`. The component renders again when live mode changes that variant. */
export function useVariant<Name extends ToggleName>(name: Name): VariantOf<Name> | undefined {
  return useJson(name, variantIn) as VariantOf<Name> | undefined
}

/**
 * The client's `value`. The component renders again when live mode changes that value.
 *
 * @example const limit = useValue('upload_limit', 5)
 */
export function useValue<Name extends ToggleName, Fallback extends FallbackOf<Name>>(
  name: Name,
  fallback: Fallback,
): ValueOf<Name, Fallback> {
  const served = useJson(name, valueIn)
  return (served === undefined ? fallback : served) as ValueOf<Name, Fallback>
}

/**
 * Shows its children while the toggle matches `active`, else `fallback`.
 *
 * @example <Feature name="new_checkout" fallback={<OldCheckout />}><NewCheckout /></Feature>
 */
export function Feature({ name, active, fallback = null, children }: FeatureProps): ReactNode {
  return useToggle(name, active) ? children : fallback
}
