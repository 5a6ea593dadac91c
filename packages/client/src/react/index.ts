'use client'

import { createContext, createElement, useContext, useSyncExternalStore, type ReactNode } from 'react'
import { currentToggles, hasLiveToggles, isActiveIn, isOn, renderedToggles, subscribe } from '../store.js'
import type { ActiveToggles, ToggleName, ToggleStatus } from '../store.js'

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

const has = (toggles: NonNullable<ToggleProviderProps['toggles']>, name: string) =>
  Array.isArray(toggles) ? toggles.includes(name) : isActiveIn(toggles as ActiveToggles, name)

/** Gives a tree its toggles. A server render needs it, because there each request has its own. */
export function ToggleProvider({ toggles, children }: ToggleProviderProps): ReactNode {
  return createElement(Given.Provider, { value: toggles }, children)
}

/** Whether the toggle matches `status`. The component renders again when live mode changes that toggle. */
export function useToggle(name: ToggleName, status: ToggleStatus = true): boolean {
  const given = useContext(Given)
  const active = useSyncExternalStore(
    subscribe,
    () => has(given && !hasLiveToggles() ? given : currentToggles(), name),
    () => has(given ?? renderedToggles(), name),
  )
  return active === isOn(status)
}

/**
 * Shows its children while the toggle matches `active`, else `fallback`.
 *
 * @example <Feature name="new_checkout" fallback={<OldCheckout />}><NewCheckout /></Feature>
 */
export function Feature({ name, active, fallback = null, children }: FeatureProps): ReactNode {
  return useToggle(name, active) ? children : fallback
}
