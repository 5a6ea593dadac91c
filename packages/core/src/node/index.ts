export { loadToggleApi, type LoadOptions } from './load-toggle-api.js'
export * from './without-loader.js'
