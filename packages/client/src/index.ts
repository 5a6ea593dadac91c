export { liveToggles, type LiveOptions } from './live.js'
export { featureToggle, subscribe } from './store.js'
export type { ActiveToggles, ToggleName, ToggleNames, ToggleStatus } from './store.js'
export { value, variant, type Variant } from './variants.js'
