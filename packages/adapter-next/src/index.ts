export { nextToggles, type NextToggles } from './next-toggles.js'
export type { NextToggleOptions, ToggleRequest } from './options.js'
